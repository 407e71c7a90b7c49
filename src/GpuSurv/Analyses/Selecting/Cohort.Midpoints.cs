namespace GpuSurv;

public sealed partial record Cohort
{
    /// <summary>
    /// The cohort with each event put at the middle of its interval, as if it had been seen there. Right-censored rows stay as
    /// they are. This is a comparator: it biases estimates and understates their errors.
    /// </summary>
    public Cohort WithMidpoints()
    {
        CohortChecks.Shape(this);
        double[] left = [.. Left], right = [.. Right];
        for (int row = 0; row < Count; row++)
        {
            double entry = TruncateLeft?[row] ?? 0, cutoff = TruncateRight?[row] ?? double.PositiveInfinity;
            double from = double.IsNegativeInfinity(left[row]) ? 0 : left[row];

            // A mid-point would hide a faulty interval from the fit's own checks.
            CohortChecks.Row(this, row, from, right[row], entry, cutoff, Weights?[row] ?? 1);
            (from, double to) = (Math.Max(from, entry), Math.Min(right[row], cutoff));
            if (double.IsFinite(to) && (from > entry || to < cutoff))
                left[row] = right[row] = from + (to - from) / 2;
        }

        return this with { Left = left, Right = right };
    }
}
