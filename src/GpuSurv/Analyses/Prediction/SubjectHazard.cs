using GpuSurv.Data.Cohorts;

namespace GpuSurv.Analyses.Prediction;

/// <summary>
/// One subject's cumulative hazard. With the score ηₖ on the segment (aₖ, bₖ], it is H(t) = G(Σₖ exp(ηₖ)·{Λ(min(t, bₖ))
/// − Λ(min(t, aₖ))}).
/// </summary>
/// <param name="baseline">Λ and G.</param>
/// <param name="segments">The subject's, in order of time. Fixed covariates make one.</param>
/// <param name="scores">The risk score on each.</param>
internal sealed class SubjectHazard(Baseline baseline, Segment[] segments, double[] scores)
{
    public double At(double time)
    {
        double hazard = segments.Length == 1 ? baseline.CumulativeHazard(time, scores[0]) : AlongSegments(time);
        if (hazard >= 0)
            return hazard;
        throw new InputException(
            $"The model has no cumulative hazard at the time {time} for the risk score {scores[0]}. "
                + "Check the covariates' units."
        );
    }

    /// <summary>The first time at which the cumulative hazard reaches a value; infinite if it never does.</summary>
    public double FirstTimeAt(double hazard)
    {
        // Positive doubles are ordered as their bits are, so 63 halvings find the very first one, in any time unit.
        long below = -1;
        long reached = BitConverter.DoubleToInt64Bits(double.PositiveInfinity);
        while (reached - below > 1)
        {
            long middle = below + (reached - below) / 2;
            if (At(BitConverter.Int64BitsToDouble(middle)) >= hazard)
                reached = middle;
            else
                below = middle;
        }

        return BitConverter.Int64BitsToDouble(reached);
    }

    /// <summary>
    /// The derivatives of log H by each segment's score and by the baseline's parameters. Null where the baseline has
    /// no parameters, or H is 0 or infinite.
    /// </summary>
    public (double[] ByScore, double[] ByBaseline)? LogGradient(double time)
    {
        double total = At(time);
        if (baseline.IsFree || total is 0 or double.PositiveInfinity)
            return null;
        double[] byScore = new double[segments.Length];
        double[]? byBaseline = null;

        // With parameters G is the identity, so H is a signed sum of the cumulative hazards of fixed scores.
        void AddTerm(int k, double end, int sign)
        {
            double share = sign * baseline.CumulativeHazard(end, scores[k]) / total;
            if (share == 0)
                return;
            double[] gradient = baseline.LogCumulativeHazardGradient(end, scores[k])!;
            byScore[k] += share * gradient[0];
            byBaseline ??= new double[gradient.Length - 1];
            for (int parameter = 0; parameter < byBaseline.Length; parameter++)
                byBaseline[parameter] += share * gradient[parameter + 1];
        }

        for (int k = 0; k < segments.Length && segments[k].From < time; k++)
        {
            AddTerm(k, Math.Min(time, segments[k].To), sign: 1);
            AddTerm(k, segments[k].From, sign: -1);
        }

        return byBaseline is null ? null : (byScore, byBaseline);
    }

    private double AlongSegments(double time)
    {
        double sum = 0;
        for (int k = 0; k < segments.Length && segments[k].From < time; k++)
        {
            double atEnd = baseline.BeforeTransform(Math.Min(time, segments[k].To), scores[k]);
            if (double.IsPositiveInfinity(atEnd))
                return atEnd;
            sum += atEnd - baseline.BeforeTransform(segments[k].From, scores[k]);
        }

        return baseline.Transformation.Apply(sum);
    }
}
