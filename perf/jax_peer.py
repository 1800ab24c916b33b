"""The peer for gradients: Optimistix's Newton method on an exchange economy, under `jax.vmap`.

The unknowns are log prices, and the gradient is Optimistix's implicit one.
"""

import jax
import jax.numpy as jnp
import optimistix

jax.config.update("jax_enable_x64", True)
NEWTON = optimistix.Newton(rtol=1e-10, atol=1e-10)


def _gaps(logs, arguments):
    """Each market's log ratio of demand to supply, with a term that sets the mean log
    price to 0.
    """
    owned, shares, elasticities = arguments
    spent = jax.nn.softmax(jnp.log(shares) + (1 - elasticities)[:, None] * logs, axis=1)
    wanted = (owned @ jnp.exp(logs)) @ spent * jnp.exp(-logs)
    return jnp.log(wanted / owned.sum(axis=0)) - logs.mean()


def prices(owned, shares, elasticities):
    """Prices that sum to 1, or NaN where the method does not arrive."""
    start = jnp.zeros(owned.shape[1])
    root = optimistix.root_find(
        _gaps, NEWTON, start, (owned, shares, elasticities), max_steps=30, throw=False
    )
    return jnp.where(
        root.result == optimistix.RESULTS.successful, jax.nn.softmax(root.value), jnp.nan
    )
