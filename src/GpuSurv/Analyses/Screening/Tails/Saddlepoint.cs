namespace GpuSurv.Analyses.Screening.Tails;

/// <summary>The tilt t at which a score's cumulant generating function K has a given slope.</summary>
/// <param name="Tilt">t.</param>
/// <param name="At">K there.</param>
/// <param name="Size">The slope that was sought: a positive value of the score.</param>
/// <param name="IsReached">False if the score can hardly be so large. The tilt is then the last that was tried.</param>
internal readonly record struct Saddlepoint(double Tilt, Cumulants At, double Size, bool IsReached)
{
    // The search ends this many standard deviations from the saddlepoint, well within the limit on steps.
    private const double Tolerance = 1e-7;
    private const int MostSteps = 80;

    // A score that needs more tilt than this, in units of the largest term, is beyond what the residuals can give.
    private const double LargestTilt = 1e5;

    /// <summary>The logarithm of Chernoff's bound on the chance of so large a score. It holds at any tilt.</summary>
    public double LogBound => At.Value - Tilt * Size;

    /// <summary>Solves K′(t) = size by Newton steps that are kept within a bracket.</summary>
    /// <param name="function">K, of a score with a mean of zero.</param>
    /// <param name="size">Positive.</param>
    /// <param name="variance">Of the score.</param>
    /// <param name="largestTerm">The size of the largest of the score's terms.</param>
    public static Saddlepoint Find(Func<double, Cumulants> function, double size, double variance, double largestTerm)
    {
        double low = 0;
        double high = double.PositiveInfinity;

        // This is exact for a Poisson count of the largest terms.
        double tilt = Math.Log(1 + size * largestTerm / variance) / largestTerm;
        Cumulants at = function(tilt);
        for (int count = 0; count < MostSteps && tilt * largestTerm < LargestTilt; count++)
        {
            double miss = size - at.First;
            if (Math.Abs(miss) <= Tolerance * Math.Sqrt(at.Second))
                return new(tilt, at, size, IsReached: true);
            if (miss > 0)
                low = tilt;
            else
                high = tilt;
            double next = Math.Min(tilt + miss / at.Second, 4 * tilt);
            tilt = next > low && next < high ? next : (low + Math.Min(high, 4 * tilt)) / 2;
            at = function(tilt);
        }

        return new(tilt, at, size, IsReached: false);
    }
}
