using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Prediction;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Solvers;
using GpuSurv.Families.Hazard.Misfit;
using GpuSurv.Families.Hazard.Piecewise;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.TwoPhase;

/// <summary>Puts a two-phase solution's baselines, or each stratum's, into its result, and warns about them.</summary>
/// <param name="sample">The data.</param>
/// <param name="estimation">How they were fitted.</param>
/// <param name="solution">Where the fit ended.</param>
/// <param name="rates">By extra, at the covariates' means; exactly 0 on the bound.</param>
internal sealed class TwoPhaseBaselines(
    TwoPhaseSample sample,
    TwoPhaseEstimation estimation,
    Solution solution,
    double[] rates
)
{
    private int Pieces => sample.Pieces.Count;

    public FitResult AddTo(FitResult result, Job job)
    {
        if (sample.Intervals.StratumNames is { } names)
            return AddStrata(result, names, job);
        if (solution.Ending == Ending.Unbounded)
            return result;
        TwoPhaseFit baselines = Describe(result, stratum: 0);
        if (solution.Converged)
        {
            WarnOfPieces(job);
            BaselineWarnings.AddByPilot(sample.Onset, baselines.OnsetAtMeans, job);
        }

        return result with
        {
            TwoPhase = baselines,
        };
    }

    private FitResult AddStrata(FitResult result, string[] names, Job job)
    {
        Stratum[] strata = StrataDescription.Count(sample.Intervals.Population, names, sample.Intervals.Strata);

        // A subject has one onset and may have many later events, so it is the onsets that run short.
        StrataDescription.Warn(strata, sample.Intervals.Population, sample.OnsetPieces, job);
        if (solution.Ending == Ending.Unbounded)
            return result with { Strata = strata };
        if (solution.Converged)
            WarnOfStrata(strata, job);
        FitResult attached = StrataDescription.Attach(result, strata);
        Stratum WithBaselines(Stratum stratum, int number) =>
            stratum with
            {
                TwoPhase = Describe(StratifiedFit.Join(attached, stratum), number),
            };
        return attached with { Strata = [.. attached.Strata.Select(WithBaselines)] };
    }

    /// <param name="fit">With the covariance of this stratum's baselines, if any.</param>
    /// <param name="stratum">0 if there are none.</param>
    private TwoPhaseFit Describe(FitResult fit, int stratum)
    {
        double[] own = rates.AsSpan(stratum * Pieces, Pieces).ToArray();
        var onset = new PiecewiseBaseline(sample.OnsetCuts, own[..sample.OnsetPieces])
        {
            IsRefined = sample.OnsetChoice.IsRefined,
            End = sample.Intervals.LastTimeOf(stratum),
        };
        var later = new PiecewiseBaseline(sample.RateCuts, own[sample.OnsetPieces..])
        {
            IsRefined = sample.RateChoice.IsRefined,
        };
        return new(estimation, onset, later, [.. own.Select((rate, piece) => AtZero(fit, piece, rate))]);
    }

    /// <summary>
    /// The log rate for covariates at zero is the one at their means less Σ β·mean, and so has a variance by the delta
    /// method.
    /// </summary>
    private Coefficient AtZero(FitResult fit, int piece, double rate)
    {
        bool InPhase(int j) => (j < sample.Design.Width) == sample.IsOfOnset(piece);
        double Term(int j) => fit.Coefficients[j].Estimate * fit.Coefficients[j].Mean;
        double shift = RiskScores.Effects(fit).Where(InPhase).Sum(Term);
        if (sample.IsOfOnset(piece))
            shift += fit.Offset?.Mean ?? 0;
        var estimate = new Coefficient(sample.NameOf(piece), Math.Exp(Math.Log(rate) - shift));
        if (rate == 0 || fit.Covariance is not { } covariance || TwoPhaseErrors.OfLogRate(covariance, piece) == 0)
            return estimate;

        double[] gradient =
        [
            .. covariance.Coefficients.Select(j => InPhase(j) ? -fit.Coefficients[j].Mean : 0),
            .. Enumerable.Range(0, Pieces).Select(other => other == piece ? 1.0 : 0),
        ];
        double error = TwoPhaseErrors.OfFunction(covariance, gradient);
        double factor = Math.Exp(Inference.CriticalValue(fit.Level) * error);
        return estimate with
        {
            StandardError = estimate.Estimate * error,
            Lower = estimate.Estimate / factor,
            Upper = estimate.Estimate * factor,
        };
    }

    private void WarnOfPieces(Job job)
    {
        // A first stage warns of its own pieces.
        int first = estimation == TwoPhaseEstimation.TwoStage ? sample.OnsetPieces : 0;
        for (int piece = first; piece < Pieces; piece++)
        {
            // Refined cuts mark off a time with no events on purpose.
            Cuts cuts = sample.IsOfOnset(piece) ? sample.OnsetChoice : sample.RateChoice;
            if (rates[piece] == 0 && !cuts.IsRefined)
            {
                job.Warn(
                    $"The {sample.NameOf(piece)} is estimated as zero: no event has to lie there. "
                        + "Fewer pieces may suit these data."
                );
            }
            else if (rates[piece] != 0 && solution.Information?.IsFlat(sample.Design.Columns.Count + piece) == true)
            {
                job.Warn(
                    $"The data do not determine the {sample.NameOf(piece)}, so do not use that rate or predict into "
                        + "it. Choose fewer or other cuts."
                );
            }
        }
    }

    private void WarnOfStrata(Stratum[] strata, Job job) =>
        StrataDescription.WarnIfVague(strata, solution, (stratum, piece) => rates[stratum * Pieces + piece] == 0, job);
}
