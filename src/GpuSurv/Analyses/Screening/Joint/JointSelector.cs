using System.Collections.Concurrent;

namespace GpuSurv;

/// <summary>
/// Penalised selection over a cohort's covariates and its markers, by the same selector as any other model.
/// </summary>
internal sealed class JointSelector
{
    // A path first goes down to where this many markers would enter if each were alone.
    private const int FirstEntrants = 500;

    private readonly HazardLikelihood inner;
    private readonly MarkerColumns markers;
    private readonly ExtendedLikelihood likelihood;
    private readonly PenaltyTargets targets;
    private readonly SelectOptions options;
    private readonly Job job;
    private readonly ConcurrentDictionary<(int Replicate, int Fold), HashSet<int>> screened = [];

    private JointSelector(HazardLikelihood inner, MarkerColumns markers, SelectOptions options, int? keep, Job job)
    {
        this.inner = inner;
        this.markers = markers;
        this.options = options;
        this.job = job;
        Matrix matrix = ((DenseDesign)inner.Design).Matrix;
        double[][] covariates =
        [
            .. Enumerable
                .Range(0, matrix.ColumnCount)
                .Select(j => job.Workspace.Download(matrix.Columns[j], inner.Data.Count)),
        ];
        HashSet<int>[]? Allowed(Batch batch) =>
            keep is { } most
                ?
                [
                    .. batch.Plans.Select(plan =>
                        screened.GetOrAdd((plan.Replicate, plan.Fold), sample =>
                            Screen(sample.Replicate, sample.Fold, most, batch.Workspace)
                        )
                    ),
                ]
                : null;
        likelihood = new(inner, markers.Columns, batch =>
            inner.CreateObjective(batch, new JointDesign(batch, likelihood!, covariates, markers, Allowed(batch)))
        );
        targets = new(likelihood, options, grouped: false);
    }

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
        MarkerFeatures.Require(Features.Of(cohort) | Features.Of(options), Feature.History);
        CohortChecks.Shape(cohort);
        var match = new SubjectMatch(cohort, markers);
        if (match.Warning is { } warning)
            job.Warn(warning);
        var inner = (HazardLikelihood)family.Bind(match.Restrict(cohort), job)!;
        var columns = new MarkerColumns(
            markers,
            match,
            inner.Data,
            joint.Filter,
            inner.Columns.Select(column => column.Name),
            job
        );
        int candidates = columns.Columns.Count;
        if (candidates == 0)
        {
            throw new InputException(
                $"None of the {markers.Count:N0} markers passes the filter: each is constant, "
                    + "too rare or too often missing."
            );
        }
        if (candidates < markers.Count)
        {
            job.Warn(
                $"Left out {markers.Count - candidates:N0} of the {markers.Count:N0} markers, "
                    + "which are constant, too rare or too often missing. A screen gives each one's reason."
            );
        }
        if (joint.Keep < candidates && options.Lambdas is not [_] && !Tuning.UsesFolds(options.Tune))
        {
            job.Warn(
                "The markers that sure independence screening lets in look good by chance too, and an "
                    + "information criterion does not allow for that, so it selects noise. Tune by cross-validation."
            );
        }
        var selector = new JointSelector(inner, columns, options, joint.Keep, job);
        FitResult result = Selector.Select(
            selector.likelihood,
            options,
            job,
            Math.Clamp(columns.Analysed / 4, 1, FirstEntrants)
        );
        return Trim(result, inner.Columns.Count) with
        {
            Markers = new(
                match.Counts,
                markers.Count,
                candidates,
                joint.Keep is { } keep ? Math.Min(keep, candidates) : null
            ),
            SelectedMarkers = columns.Selected([
                .. result.Coefficients.Skip(inner.Columns.Count).Select(coefficient => coefficient.Estimate),
            ]),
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
        if (
            recipe.NeedsPilot
            || recipe.Penalty.Lasso + recipe.Penalty.Group == 0
            || (options.Lambdas?.Contains(0) == true && joint.Keep is null)
        )
        {
            throw new InputException(
                "Ridge regression, the adaptive LASSO and a lambda of 0 fit every marker at once. "
                    + "With markers, use the LASSO, the elastic net, SCAD, MCP or a group penalty."
            );
        }
    }

    /// <summary>Drops the markers that were never in the model.</summary>
    private static FitResult Trim(FitResult result, int covariates)
    {
        IReadOnlyList<PathPoint> path = result.Selection?.Path ?? [];
        bool Shown(int j) =>
            j < covariates
            || result.Coefficients[j] is { Estimate: not 0 } or { SelectionFrequency: > 0 }
            || path.Any(point => point.Estimates[j] != 0);
        int[] shown = [.. Enumerable.Range(0, result.Coefficients.Count).Where(Shown)];
        return result with
        {
            Coefficients = Array.ConvertAll(shown, j => result.Coefficients[j]),
            Selection = result.Selection is null
                ? null
                : result.Selection with
                {
                    Path =
                    [
                        .. path.Select(point =>
                            point with
                            {
                                Estimates = Array.ConvertAll(shown, j => point.Estimates[j]),
                            }
                        ),
                    ],
                },
            Covariance = result.Covariance is null
                ? null
                : result.Covariance with
                {
                    Coefficients = [.. result.Covariance.Coefficients.Select(j => Array.BinarySearch(shown, j))],
                },
        };
    }

    /// <summary>
    /// The markers with the largest score statistics in one sample, adjusted for the unpenalised covariates, and any
    /// unpenalised markers.
    /// </summary>
    private HashSet<int> Screen(int replicate, int fold, int keep, Workspace workspace)
    {
        int covariates = inner.Columns.Count;
        var plan = new FitPlan(inner.Start()) { Replicate = replicate, Fold = fold };
        HashSet<int> kept = [.. targets.Free.Where(j => j >= covariates).Select(j => j - covariates)];
        try
        {
            var model = new HazardNullModel(
                inner,
                options,
                job,
                plan,
                Array.FindAll(targets.Free, j => j < covariates)
            );
            double[] statistics = markers.Statistics(model, workspace);
            kept.UnionWith(Enumerable.Range(0, statistics.Length).OrderByDescending(j => statistics[j]).Take(keep));
        }
        catch (InputException) when (replicate != 0)
        {
            // A replicate with no null fit fails again in its own fit, where it is counted.
        }

        return kept;
    }
}
