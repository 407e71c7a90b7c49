using GpuSurv.Analyses.Variance;
using GpuSurv.Contracts;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Selecting;

/// <summary>
/// How many parameters the AIC and the BIC charge a fit for. A coefficient with no effect raises 2ℓ by 1 on average
/// among independent subjects. Under clusters or sampling weights it raises it by its design effect, the variance of
/// its score over its information (Rao and Scott 1984), so that is what it counts for (Lumley and Scott 2015).
/// </summary>
/// <param name="likelihood">The model.</param>
/// <param name="runner">Evaluates it.</param>
/// <param name="nullFit">The fit with no penalised coefficient, at which most design effects are taken.</param>
internal sealed class ParameterCounter(Likelihood likelihood, BatchRunner runner, Solution nullFit)
{
    // A column is all but a repeat of the unpenalised ones if they leave less than this share of its information.
    private const double Unexplained = 1e-9;

    // A score statistic of three standard errors is seldom chance. No unit adds more than 1 to it, so it also leaves
    // enough units for a sandwich at the coefficient's estimate.
    private const double ClearEffect = 9;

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
        Dictionary<int, double> modelStatistics = [];
        foreach (int j in candidates)
        {
            double information = scores.EfficientInformation([j])[0][0];
            double variance = scores.EmpiricalVariance([j])?[0][0] ?? double.NaN;
            bool isInformative = information > Unexplained * Math.Abs(scores.OwnInformation(j));
            designEffects[j] = isInformative ? variance / information : 1;
            double score = scores.Gradient([j])[0];
            modelStatistics[j] = isInformative ? score * score / information : 0;
        }

        // A rare marker whose carriers have no event shows almost no variance, and has no estimate to refit. So an
        // effect must be clear by the median design effect too.
        double median = candidates.Select(j => designEffects[j]).Order().ElementAt((candidates.Length - 1) / 2);
        foreach (int j in candidates)
        {
            if (modelStatistics[j] > ClearEffect * Math.Max(designEffects[j], median))
                designEffects[j] = DesignEffectAtEstimate(j) ?? designEffects[j];
        }
    }

    /// <summary>
    /// The sandwich's variance over the model's, once a coefficient joins the null fit; null if that fit fails. At the
    /// null fit a real effect passes for a design effect: for a rare exposure the ratio is about the hazard ratio.
    /// </summary>
    private double? DesignEffectAtEstimate(int coefficient)
    {
        IEnumerable<int> unpenalised = nullFit.Information!.Parameters.Where(j => j < likelihood.Columns.Count);
        using Workspace scope = runner.Job.Workspace.Scope();
        var layout = ParameterLayout.Free(scope, likelihood, unpenalised.Append(coefficient));
        var plan = new FitPlan(nullFit.Parameters) { WantsInformation = true, WantsStrata = true };
        Solution fit = runner.Run(layout, default, [plan], solver: SolverKind.Newton)[0][^1];
        if (!fit.Converged || likelihood.Scores(fit, runner.Job) is not { } scores)
            return null;
        double[][] byModel = fit.Information!.Covariance();
        double[][] robust = new Sandwich(likelihood.Population.Units, scores.ByParameter, byModel).Covariance;
        int place = Array.IndexOf(fit.Information.Parameters, coefficient);
        double ratio = robust[place][place] / byModel[place][place];
        return double.IsFinite(ratio) && ratio > 0 ? ratio : null;
    }
}
