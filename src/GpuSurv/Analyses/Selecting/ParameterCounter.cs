using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// How many parameters the AIC and the BIC charge a fit for. A coefficient with no effect raises 2ℓ by 1 on average
/// among independent subjects. Under clusters or sampling weights it raises it by its design effect, the variance of
/// its score over its information (Rao and Scott 1984), so that is what it counts for (Lumley and Scott 2015).
/// </summary>
/// <param name="likelihood">The model.</param>
/// <param name="runner">Evaluates it.</param>
/// <param name="nullFit">The fit with no penalised coefficient, at which the design effects are taken.</param>
internal sealed class ParameterCounter(Likelihood likelihood, BatchRunner runner, Solution nullFit)
{
    // A column is all but a repeat of the unpenalised ones if they leave less than this share of its information.
    private const double Unexplained = 1e-9;

    // By coefficient, for those that some path has selected so far.
    private readonly Dictionary<int, double> designEffects = [];

    /// <summary>The n of the BIC's log n: under a sandwich, that of Gao and Song (2010).</summary>
    public double SampleSize(Solution solution) =>
        likelihood.Population.NeedsSandwich ? likelihood.Population.Units.Total : solution.Subjects;

    /// <summary>For each solution. NaN if design effects are needed and the model gives no scores.</summary>
    public double[] Count(IReadOnlyList<Solution> path)
    {
        if (!likelihood.Population.NeedsSandwich)
        {
            return
            [
                .. path.Select(solution => (double)Tuning.Selected(likelihood, solution) + likelihood.Extras.Count),
            ];
        }

        // What is in every fit of the path cannot sway the choice, and counts as usual.
        foreach (int j in nullFit.Information!.Parameters)
            designEffects[j] = 1;
        int[] unknown = [.. path.SelectMany(NonZero).Distinct().Except(designEffects.Keys).Order()];
        foreach (int[] candidates in unknown.Chunk(CandidateScores.TermsPerHessian))
            AddDesignEffects(candidates);
        return [.. path.Select(solution => NonZero(solution).Sum(j => designEffects[j]) + likelihood.Extras.Count)];
    }

    private IEnumerable<int> NonZero(Solution solution) =>
        Enumerable.Range(0, likelihood.Columns.Count).Where(j => solution.Parameters[j] != 0);

    private void AddDesignEffects(int[] candidates)
    {
        var scores = new CandidateScores(likelihood, runner, nullFit, candidates);
        foreach (int j in candidates)
        {
            double information = scores.EfficientInformation([j])[0][0];
            double variance = scores.EmpiricalVariance([j])?[0][0] ?? double.NaN;
            bool isInformative = information > Unexplained * Math.Abs(scores.OwnInformation(j));
            designEffects[j] = isInformative ? variance / information : 1;
        }
    }
}
