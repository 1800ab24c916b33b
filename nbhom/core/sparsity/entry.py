"""The kernels that answer a question about where a sparse matrix has entries."""

from nbhom._jit import EntryPoint, kernel

from .layout import CompressRows, CountFill, GroupColumns, Pattern


@kernel
def count_fill(pattern: Pattern, request: CountFill) -> int:
    """Return how many entries L has, from the elimination tree of a sorted symmetric pattern.

    Row k of L is the paths up the tree from the entries of row k of the matrix (Liu, 1990).
    """
    parents = request.parents
    marks = request.marks
    count = 0
    for k in range(parents.size):
        parents[k] = -1
        marks[k] = k
        request.column_counts[k] = request.row_counts[k] = 0
        for e in range(pattern.starts[k], pattern.starts[k + 1]):
            j = pattern.rows[e]
            while j < min(k, request.heads) and marks[j] != k:
                if request.columns.size > 0:
                    request.columns[count] = j
                marks[j] = k
                count += 1
                request.column_counts[j] += 1
                request.row_counts[k] += 1
                parents[j] = k if parents[j] < 0 else parents[j]
                j = parents[j]
        if count > request.limit:
            break
    return count


@kernel
def group_columns(pattern: Pattern, request: GroupColumns) -> int:
    """Group the columns as Curtis, Powell and Reid do, and return how many groups there are."""
    transposed = request.transposed
    groups = request.groups
    marks = request.marks
    count = 0
    for k in range(groups.size):
        for e in range(pattern.starts[k], pattern.starts[k + 1]):
            row = pattern.rows[e]
            for other in range(transposed.starts[row], transposed.starts[row + 1]):
                if transposed.rows[other] < k:
                    marks[groups[transposed.rows[other]]] = k + 1
        groups[k] = 0
        while marks[groups[k]] == k + 1:
            groups[k] += 1
        count = max(count, groups[k] + 1)
    return count


@kernel
def compress_rows(_: Pattern, request: CompressRows) -> int:
    """Sort the entries by counting, merge those at one place, and return how many are stored."""
    places, starts, slots = request.places, request.starts, request.slots
    stored, marks = request.columns, request.marks
    for e in range(slots.size):
        starts[places[2 * e] + 1] += 1
    for i in range(starts.size - 1):
        starts[i + 1] += starts[i]
    for e in range(slots.size):  # for now `stored` lists the entries, and each start moves on
        stored[starts[places[2 * e]]] = e
        starts[places[2 * e]] += 1
    count = done = 0
    for i in range(starts.size - 1):
        stop, starts[i] = starts[i], count
        for k in range(done, stop):
            e = stored[k]
            column = places[2 * e + 1]
            if marks[column] <= starts[i]:
                stored[count] = column
                marks[column] = count = count + 1
            slots[e] = marks[column] - 1
        done = stop
    starts[starts.size - 1] = count
    return count


ENTRY = EntryPoint(
    Pattern, {CompressRows: compress_rows, CountFill: count_fill, GroupColumns: group_columns}
)
