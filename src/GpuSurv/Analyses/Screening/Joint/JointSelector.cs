using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Selecting;
using GpuSurv.Contracts;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Engine.Markers;
using GpuSurv.Engine.Penalties;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Screening.Joint;

/// <summary>
/// Penalised selection over a cohort's covariates and its markers, by the same selector as any other model.
/// </summary>
internal static class JointSelector
{
    // A path first goes down to where this many markers would enter if each were alone, or one for so many subjects if
    // that is fewer.
    private const int FirstEntrants = 500;
    private const int SubjectsPerEntrant = 4;

    public static FitResult Select(
        Family<Cohort> family,
        Cohort cohort,
        MarkerSet markers,
        SelectOptions options,
        JointOptions joint,
        Job job
    )
    {
        // Any other start for SCAD is an unpenalised fit of every marker.
        options = options with { FromNull = options.FromNull || options.Penalty == PenaltyKind.Scad };
        Check(options, joint);
        CohortChecks.Shape(cohort);
        var match = new SubjectMatch(cohort, markers);
        string?[] warnings = [match.Warning, .. markers.Warnings, .. markers.Kinds.Warnings];
        foreach (string warning in warnings.OfType<string>())
            job.Warn(warning);
        ExtensibleModel model = family.BindForMarkers(match.Restrict(cohort), job)!;
        IEnumerable<string> taken = model.Design.Columns.Select(column => column.Name);
        var columns = new MarkerColumns(markers, match, model.Data, model.SegmentRows, joint.Filter, taken, job);
        int candidates = columns.Columns.Count;
        CheckCandidates(candidates, markers.Count, options, joint, job);

        var likelihood = new JointLikelihood(model, columns, job.Workspace);
        if (joint.Keep is { } keep)
            likelihood.Screen = new(
                model,
                columns,
                new PenaltyTargets(likelihood, options, grouped: false).Free,
                keep,
                options,
                job
            );
        int firstEntrants = Math.Clamp(columns.Positions.Length / SubjectsPerEntrant, 1, FirstEntrants);
        FitResult result = Selector.Select(likelihood, options, job, firstEntrants);

        int covariates = model.Design.Columns.Count;
        double[] estimates = [.. result.Coefficients.Skip(covariates).Select(coefficient => coefficient.Estimate)];
        int? kept = joint.Keep is { } most ? Math.Min(most, candidates) : null;
        var summary = new MarkerSummary(match.Counts, markers.Count, candidates, kept) { LeftOut = markers.LeftOut };
        int[] resampled =
        [
            .. result.Covariance?.Coefficients.Where(j => j >= covariates && estimates[j - covariates] == 0) ?? [],
        ];
        (string, SelectedMarker) Named(int j) => (result.Coefficients[j].Name, columns.Describe(j - covariates, 0));
        return Trim(result, covariates) with
        {
            Markers = summary with { Resampled = [.. resampled.Select(Named)] },
            SelectedMarkers = columns.Selected(estimates),
            Warnings = job.Warnings,
        };
    }

    private static void Check(SelectOptions options, JointOptions joint)
    {
        OptionChecks.Check(options);
        joint.Filter.Check();
        if (joint.Keep < 1)
            throw new InputException($"Sure independence screening must keep at least 1 marker, not {joint.Keep}.");
        PenaltyRecipe recipe = PenaltyRecipe.For(options);
        bool isSparse = recipe.Penalty.Lasso + recipe.Penalty.Group != 0;
        bool reachesZero = options.Lambdas?.Contains(0) == true && joint.Keep is null;
        if (recipe.NeedsPilot || !isSparse || reachesZero)
        {
            throw new InputException(
                "Ridge regression, the adaptive LASSO and a lambda of 0 fit every marker at once. "
                    + "With markers, use the LASSO, the elastic net, SCAD, MCP or a group penalty."
            );
        }
    }

    private static void CheckCandidates(int candidates, int markers, SelectOptions options, JointOptions joint, Job job)
    {
        string poor = joint.Filter.MinInfo > 0 ? "poorly imputed, " : "";
        string reasons = $"constant, {poor}too rare or too often missing";
        if (candidates == 0)
            throw new InputException($"None of the {markers:N0} markers passes the filter: each is {reasons}.");
        if (candidates < markers)
        {
            job.Warn(
                $"Left out {markers - candidates:N0} of the {markers:N0} markers, which are {reasons}. "
                    + "A screen gives each one's reason."
            );
        }

        if (joint.Keep < candidates && options.Lambdas is not [_] && !Tuning.UsesFolds(options.Tune))
        {
            job.Warn(
                "The markers that sure independence screening lets in look good by chance too, and an information "
                    + "criterion does not allow for that, so it selects noise. Tune by cross-validation."
            );
        }
    }

    /// <summary>Drops the markers that were never in the model.</summary>
    private static FitResult Trim(FitResult result, int covariates)
    {
        IReadOnlyList<PathPoint> path = result.Selection?.Path ?? [];
        bool IsShown(int j) =>
            j < covariates
            || result.Coefficients[j] is { Estimate: not 0 } or { SelectionFrequency: > 0 }
            || path.Any(point => point.Estimates[j] != 0);
        int[] shown = [.. Enumerable.Range(0, result.Coefficients.Count).Where(IsShown)];
        T[] Shown<T>(IReadOnlyList<T> all) => Array.ConvertAll(shown, j => all[j]);
        PathPoint Trimmed(PathPoint point) => point with { Estimates = Shown(point.Estimates) };
        result = result with { Coefficients = Shown(result.Coefficients) };
        if (result.Selection is { } selection)
            result = result with { Selection = selection with { Path = [.. path.Select(Trimmed)] } };
        if (result.Covariance is not { } covariance)
            return result;
        int[] places = [.. covariance.Coefficients.Select(j => Array.BinarySearch(shown, j))];
        return result with { Covariance = covariance with { Coefficients = places } };
    }
}
