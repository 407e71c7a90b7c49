namespace GpuSurv.IO;

/// <summary>The intervals that a table gives, before any is left out.</summary>
/// <param name="Rows">For each interval, the row of the table that holds its covariates.</param>
/// <param name="Left">The left ends; 0 where open.</param>
/// <param name="Right">The right ends; infinity where open.</param>
internal sealed record Intervals(int[] Rows, double[] Left, double[] Right)
{
    /// <summary>A row's first time as a left end: 0 if it is open.</summary>
    public static double LeftEnd(Table table, int row, Column column, double time)
    {
        if (double.IsNaN(time) || double.IsNegativeInfinity(time) || time == 0)
            return 0;
        if (time < 0)
        {
            throw table.Error(
                row,
                column,
                $"a time cannot be negative. Correct it, or if {column.Text(row)} stands for an open end, "
                    + $"use --open-code {Column.Spell(time)}. "
                    + Advice.MissingCode(time)
            );
        }
        return double.IsFinite(time)
            ? time
            : throw table.Error(
                row,
                column,
                "a left end cannot be infinite. Give the last time that the subject was seen free of the event."
            );
    }

    /// <summary>Brackets each subject's first event between two visits.</summary>
    public static Intervals FromVisits(VisitTable visits)
    {
        double[] left = new double[visits.SubjectCount];
        double[] right = new double[visits.SubjectCount];
        for (int subject = 0; subject < left.Length; subject++)
        {
            int start = visits.Starts[subject];
            int end = visits.Starts[subject + 1];
            int visit = start;
            while (visit < end && (visits.States?[visit] ?? visits.Counts[0][visit]) == 0)
                visit++;
            left[subject] = visit > start ? visits.Times[visit - 1] : 0;
            right[subject] = visit < end ? visits.Times[visit] : double.PositiveInfinity;
        }
        return new Intervals(visits.FirstRows, left, right);
    }

    /// <summary>Refuses a right end that comes before its left end.</summary>
    public void CheckOrder(Table table, Column leftColumn, Column rightColumn)
    {
        int[] reversed = [.. Enumerable.Range(0, Rows.Length).Where(i => Right[i] < Left[i])];
        if (reversed is not [var first, ..])
            return;
        int row = Rows[first];
        string left = Left[first] == 0 ? "0" : leftColumn.Text(row);
        string others = reversed.Length > 1 ? $" ({reversed.Length:N0} rows are like this)" : "";
        string fault = $"the right end, {rightColumn.Text(row)}, comes before the left end, {left}{others}.";
        throw table.Error(row, rightColumn, $"{fault} {OrderRemedy(reversed)}");
    }

    /// <summary>
    /// Turns each exact time t into (t, t + width], or less where the event is known to have come by a truncation time.
    /// </summary>
    /// <param name="width">What the times were rounded down to.</param>
    /// <param name="cutoffs">For each row of the table, its time of right truncation or NaN.</param>
    /// <param name="log">Is told if there is no exact time.</param>
    public void Widen(double width, double[]? cutoffs, ReadLog log)
    {
        int[] exact = [.. Enumerable.Range(0, Rows.Length).Where(i => Left[i] == Right[i])];
        if (exact.Length == 0)
            log.Warn("no row has an exact time, so --resolution changes nothing.");
        foreach (int i in exact)
        {
            double cutoff = cutoffs?[Rows[i]] ?? double.NaN;
            Right[i] = cutoff >= Left[i] ? Math.Min(Left[i] + width, cutoff) : Left[i] + width;
        }
    }

    /// <summary>The end of a reversed interval that looks like a code, if either does.</summary>
    private static double? LikelyCode(double left, double right)
    {
        if (right <= 0 || CodeCheck.IsNines(right))
            return right;
        return CodeCheck.IsNines(left) ? left : null;
    }

    private string OrderRemedy(int[] reversed)
    {
        if (LikelyCode(Left[reversed[0]], Right[reversed[0]]) is { } code && double.IsFinite(code))
            return $"If {Column.Spell(code)} stands for an open end, use --open-code {Column.Spell(code)}.";
        bool IsProper(int i) => Left[i] > 0 && Left[i] < Right[i] && double.IsFinite(Right[i]);
        bool looksSwapped = reversed.Length > 1 && !Enumerable.Range(0, Rows.Length).Any(IsProper);
        return looksSwapped ? "Check that the two columns are not swapped." : "Correct one of them.";
    }
}
