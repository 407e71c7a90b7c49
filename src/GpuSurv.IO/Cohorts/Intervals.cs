namespace GpuSurv.IO;

/// <summary>The intervals that a table gives, before any is left out.</summary>
/// <param name="Rows">For each interval, the row of the table that holds its covariates.</param>
/// <param name="Left">The left ends; 0 where open.</param>
/// <param name="Right">The right ends; infinity where open.</param>
internal sealed record Intervals(int[] Rows, double[] Left, double[] Right)
{
    /// <summary>Reads a row an interval.</summary>
    public static Intervals Read(Table table, Column leftColumn, Column rightColumn, Clock clock, double? openCode, ReadLog log)
    {
        double[] left = clock.Times(leftColumn, openCode, zeroIsOpen: true), right = clock.Times(rightColumn, openCode);
        for (int row = 0; row < left.Length; row++)
        {
            left[row] = double.IsNaN(left[row]) || double.IsNegativeInfinity(left[row]) || left[row] == 0 ? 0 : left[row];
            right[row] = double.IsNaN(right[row]) ? double.PositiveInfinity : right[row];
            if (left[row] < 0)
            {
                throw table.Error(row, leftColumn,
                    $"a time cannot be negative. Correct it, or if {leftColumn.Text(row)} stands for an open end, use --open-code {Column.Spell(left[row])}.");
            }
            if (double.IsPositiveInfinity(left[row]))
                throw table.Error(row, leftColumn, "a left end cannot be infinite. Give the last time that the subject was seen free of the event.");
        }
        int[] rows = [.. Enumerable.Range(0, left.Length)], reversed = Array.FindAll(rows, row => right[row] < left[row]);
        if (reversed is [var first, ..])
        {
            double? code = right[first] <= 0 || IsNines(right[first]) ? right[first] : IsNines(left[first]) ? left[first] : null;
            string remedy = code is { } likely && double.IsFinite(likely) ? $"If {Column.Spell(likely)} stands for an open end, use --open-code {Column.Spell(likely)}."
                : reversed.Length > 1 && !rows.Any(row => left[row] > 0 && left[row] < right[row] && double.IsFinite(right[row]))
                    ? "Check that the two columns are not swapped."
                    : "Correct one of them.";
            throw table.Error(first, rightColumn,
                $"the right end, {rightColumn.Text(first)}, comes before the left end, {(left[first] == 0 ? "0" : leftColumn.Text(first))}"
                + $"{(reversed.Length > 1 ? $" ({reversed.Length:N0} rows are like this)" : "")}. {remedy}");
        }
        foreach (var column in new[] { leftColumn, rightColumn }.Where(column => Array.TrueForAll(rows, column.IsMissing)))
            log.Warn($"column {Wording.Quote(column.Name)} is empty in every row, so every interval is open at that end.");
        double largest = right.Where(double.IsFinite).DefaultIfEmpty().Max();
        if (IsNines(largest) && right.Count(end => end == largest) is > 1 and var times)
            log.Warn($"{times:N0} right ends are {largest}, the largest time. If {largest} stands for an open end, use --open-code {largest}.");
        return new Intervals(rows, left, right);
    }

    /// <summary>Brackets each subject's first event between two visits.</summary>
    public static Intervals FromVisits(VisitTable visits)
    {
        double[] left = new double[visits.SubjectCount], right = new double[visits.SubjectCount];
        for (int subject = 0; subject < left.Length; subject++)
        {
            int start = visits.Starts[subject], end = visits.Starts[subject + 1], visit = start;
            while (visit < end && (visits.States?[visit] ?? visits.Counts[0][visit]) == 0)
                visit++;
            left[subject] = visit > start ? visits.Times[visit - 1] : 0;
            right[subject] = visit < end ? visits.Times[visit] : double.PositiveInfinity;
        }
        return new Intervals(visits.FirstRows, left, right);
    }

    private static bool IsNines(double value) => value >= 99 && !Column.Spell(value).AsSpan().ContainsAnyExcept('9', '.');
}
