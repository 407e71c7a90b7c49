using GpuSurv.Analyses.Fitting;
using GpuSurv.Analyses.Variance;
using GpuSurv.Data;
using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Steps;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Curves;

/// <summary>Turnbull's curve for each group of a cohort, with its band and its warnings.</summary>
internal sealed class CurveEstimator
{
    /// <summary>The inputs that a curve uses. Covariates, and so histories, are ignored.</summary>
    public const Feature Accepts =
        Feature.Weights | Feature.SamplingWeights | Feature.Clusters | Feature.LeftTruncation | Feature.RightTruncation;

    // The rough multiply-adds of a replicate for each row.
    private const double CostPerRow = 5000;

    // Less than this survival is zero, to the solver's tolerance.
    private const double NoSurvival = 1e-8;

    // Frequencies that round to fewer than two units leave nothing to resample.
    private const double FewestUnits = 1.5;

    // Each group's seed differs from the others' in bits that users' seeds seldom reach.
    private const int GroupSeedShift = 40;

    private readonly Cohort cohort;
    private readonly CurveOptions options;
    private readonly Job job;
    private readonly IntervalData data;
    private readonly bool startAndStop;
    private readonly List<SurvivalCurve> curves = [];
    private readonly GroupWarnings warnings;
    private int mostFailures;

    private CurveEstimator(Cohort given, CurveOptions options, Job job)
    {
        cohort = given with { Covariates = [], Factors = [], History = null, Folds = null };
        this.options = options;
        this.job = job;
        warnings = new(job);

        // Rows of one id may lie in different groups, so each group looks at its own ids.
        data = IntervalData.From(cohort with { Strata = null }, job, clustered: true);
        startAndStop = Episodes.AreIn(cohort);
        if (startAndStop)
            Episodes.RequireOneCluster(cohort);
    }

    /// <summary>Rough multiply-adds. Only a band is worth a device.</summary>
    public static double Cost(Cohort cohort, CurveOptions options) => CostPerRow * cohort.Count * options.Bootstrap;

    /// <summary>For data and options that have been checked.</summary>
    public static CurveResult Estimate(Cohort cohort, CurveOptions options, Job job) =>
        new CurveEstimator(cohort, options, job).EstimateGroups();

    public static void Check(Cohort cohort, CurveOptions options)
    {
        OptionChecks.Resampling(options.Bootstrap, options.Level);
        if (options.By is { } labels && (labels.Count != cohort.Count || labels.Contains(null)))
        {
            int given = labels.Count(label => label is not null);
            throw new InputException($"There are {cohort.Count:N0} rows but {given:N0} group labels.");
        }

        if (cohort.Offset is not null)
            throw new InputException("A curve has no linear predictor for an offset to enter. Leave the offset out.");
        cohort.CheckCommonColumns();
        if (cohort.EventTypes is { } types && types.Count != cohort.Count)
            throw new InputException($"There are {cohort.Count:N0} rows but {types.Count:N0} event type labels.");
    }

    private CurveResult EstimateGroups()
    {
        var groups = Enumerable.Range(0, data.Count).GroupBy(row => options.By?[data.Rows[row]] ?? "all");
        foreach (var group in groups.OrderBy(group => group.Key, LabelOrder.Instance))
            curves.Add(EstimateGroup(group.Key, [.. group]));
        warnings.ListTheRest();
        string[] absent = [.. (options.By ?? []).Except(curves.Select(curve => curve.Name))];
        if (absent.Length > 0)
        {
            job.Warn(
                $"No curve for {FitDescription.List(absent)}: "
                    + "no row has both a positive weight and an interval that says something."
            );
        }

        return new(curves, job.Backend.Name)
        {
            Placement = job.Backend.Placement,
            Bootstrap = options.Bootstrap > 0 ? new(options.Bootstrap, mostFailures, false) : null,
            Warnings = job.Warnings,
        };
    }

    private string NameOf(string label) => options.By is null ? "The curve" : $"The curve of '{label}'";

    private SurvivalCurve EstimateGroup(string label, int[] rows)
    {
        string name = NameOf(label);
        int[] positions = Array.ConvertAll(rows, row => data.Rows[row]);
        CheckMixing(name, positions);
        var estimate = new Turnbull(
            job.Workspace,
            data,
            rows,
            job.Cancellation,
            new TrialProgress(job, "Curve").Report
        );
        job.Report("Curve", 1, 1);
        WarnOfShape(label, estimate, rows);
        bool[] hasEvent = Array.ConvertAll(rows, row => data.Population.HasEvent[row]);
        Population population = PopulationReader.Read(cohort, positions, hasEvent, startAndStop);
        CurveStep[] steps = estimate.Steps;
        if (options.Bootstrap > 0 && CanResample(label, population, positions) && estimate.Converged)
            steps = Band(name, estimate, population);
        return new(label, population.Subjects, estimate.LogLikelihood, estimate.Converged, steps);
    }

    /// <summary>Strata and event types have distributions of their own, which one curve would blend.</summary>
    private void CheckMixing(string name, int[] positions)
    {
        bool Mixes(IReadOnlyList<string>? labels) =>
            labels is not null && positions.Any(row => labels[row] != labels[positions[0]]);
        if (Mixes(cohort.Strata))
        {
            throw new InputException(
                $"{name} would mix several strata. For a curve of each, give their labels as CurveOptions.By; "
                    + "for one of all, leave the strata out."
            );
        }

        if (Mixes(cohort.EventTypes))
            job.Warn($"{name} mixes several event types. For a curve of each, give their labels as CurveOptions.By.");
    }

    private void WarnOfShape(string label, Turnbull estimate, int[] rows)
    {
        string name = NameOf(label);
        double firstEntry = rows.Min(row => data.Entry[row]);
        if (firstEntry > 0)
        {
            warnings.Add(
                label,
                $"{name} is conditional on no event by {firstEntry:G6}, its first entry.",
                "are conditional on no event by their own first entry"
            );
        }

        if (!estimate.Converged)
            job.Warn($"{name} did not converge: its optimality conditions were not met.");
        CurveStep? last = Array.Find(estimate.Steps, step => step.Survival < NoSurvival);
        if (last is not null && rows.Any(row => data.Entry[row] >= last.Right))
        {
            warnings.Add(
                label,
                $"{name} reaches zero at {last.Right}, before some subjects enter, "
                    + "because nobody under observation outlived that time. Estimate it from a later start.",
                "reach zero before some subjects enter"
            );
        }
    }

    /// <summary>
    /// Warns of whatever in a group's units would spoil its band. One small group does not stop the rest.
    /// </summary>
    private bool CanResample(string label, Population population, int[] positions)
    {
        string name = NameOf(label);
        bool isAlone = population.NeedsSandwich && population.Units.Count < 2;
        if (isAlone || (population.Units.Total < FewestUnits && options.By is not null))
        {
            warnings.Add(
                label,
                $"{name} has no band, because it rests on fewer than two {population.Units.Noun}.",
                "have no band"
            );
            return false;
        }

        population.WarnOfSamplingWeights(job);
        if (SandwichErrors.FewUnitsWarning(population, "the band tends to be too narrow") is { } fewUnits)
            warnings.Add(label, $"{name}: {fewUnits}", $"rest on too few {population.Units.Noun} for their bands");
        bool repeatsIds = cohort.Ids is { } ids && positions.DistinctBy(row => ids[row]).Count() < positions.Length;
        if (repeatsIds && !startAndStop && CohortChecks.RepeatedIdsWarning(cohort) is { } warning)
            job.Warn(warning);
        return true;
    }

    private CurveStep[] Band(string name, Turnbull estimate, Population population)
    {
        // Saved replicates of rows must not pass for those of clusters.
        string kind = cohort.Clusters is null ? "Bootstrap" : "Cluster bootstrap";
        string stage = options.By is null ? kind : $"{kind} of curve {curves.Count + 1}";
        var sampler = new Sampler(job.Workspace, population, options.Seed ^ ((long)curves.Count << GroupSeedShift));
        Rereading drawnOtherwise = population.HasStartAndStopRows ? Rereading.StartAndStopRows : Rereading.None;
        (CurveStep[] steps, int failures) = estimate.Band(job, stage, sampler, options, drawnOtherwise);
        mostFailures = Math.Max(mostFailures, failures);
        if (failures > 0)
        {
            job.Warn(
                $"{name}: {failures:N0} of {options.Bootstrap:N0} bootstrap replicates did not converge. "
                    + "They are left out, which can make the band too narrow."
            );
        }

        return steps;
    }
}
