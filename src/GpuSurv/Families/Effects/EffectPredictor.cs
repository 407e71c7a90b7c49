using GpuSurv.Data.Cohorts;
using GpuSurv.Engine.Designs;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Families.Effects;

/// <summary>
/// Predicts from a mixed or panel model. With L(b) the likelihood of a subject's past given the effects, and f(b) the
/// chance of no event or the expected new events, a prediction is ∫ f(b) L(b) φ(b) db / ∫ L(b) φ(b) db. The numerator
/// is the likelihood of the past with one more episode, so the fit's integrator gives both.
/// </summary>
internal sealed class EffectPredictor
{
    // Stands in for a baseline of zero under observed events, which gives the posterior its limit.
    private const double LeastMass = 1e-60;

    // No real covariates give a greater relative risk, and with a large effect on top it could overflow.
    private const double LargestRisk = 1e50;

    // By the number of dimensions. About twice a fit's, since no refit checks a prediction.
    private static readonly int[] Nodes = [40, 16, 10, 7];

    private readonly RandomEffectsFit model;
    private readonly EffectStructure structure;
    private readonly PanelCounts subjects;
    private readonly Episode[][] past;
    private readonly bool[] lacksCovariate;
    private readonly CovariatePaths paths;
    private readonly double[] offsets;
    private readonly SlotGrid grid;
    private readonly EffectPoint point;

    private EffectPredictor(RandomEffectsFit model, PanelCounts subjects)
    {
        this.model = model;
        this.subjects = subjects;
        structure = EffectStructure.Of(model.Parameters);
        past = Array.ConvertAll(subjects.Episodes(structure.Types), Totals);
        lacksCovariate = new bool[past.Length];
        int[] all = [.. Enumerable.Range(0, past.Length)];
        SegmentedRows rows = SegmentedRows.Of(subjects.Subjects(), all, _ => double.PositiveInfinity);
        paths = Paths(rows);
        offsets = CentredOffsets();
        grid = new SlotGrid(new(model.Types.Count, Strata: 1), [.. model.BaselinesAtMeans.Select(FiniteJumpTimes)]);
        point = new(model.Parameters.Values, [.. model.BaselinesAtMeans.SelectMany(JumpsBySlot)]);
    }

    /// <summary>As <see cref="RandomEffectsFit.PredictSurvival"/>.</summary>
    public static TypePrediction[] Survival(
        RandomEffectsFit model,
        PanelCounts subjects,
        IReadOnlyList<double> times,
        Job job
    )
    {
        if (model.CountsEvents)
            throw new InputException("A panel model predicts counts, not survival.");
        return Predict(model, subjects, times, job);
    }

    /// <summary>As <see cref="RandomEffectsFit.PredictCounts"/>.</summary>
    public static TypePrediction[] Counts(
        RandomEffectsFit model,
        CountData subjects,
        IReadOnlyList<double> times,
        Job job
    )
    {
        if (!model.CountsEvents)
            throw new InputException("A mixed model predicts survival, not counts.");

        if (subjects.Strata?.FirstOrDefault(stratum => stratum != model.Stratum) is { } other && !model.SpansStrata)
        {
            string own = model.Stratum is null ? "has no strata" : $"is that of stratum '{model.Stratum}'";
            throw new InputException($"Some subjects are in stratum '{other}', but the model {own}.");
        }

        // With one type of event, the name of its counts does not matter.
        if (model.Types.Count == 1 && subjects is { Counts.Count: 1, EventTypes: null })
            subjects = subjects with { Counts = [subjects.Counts[0] with { Name = model.Types[0] }] };
        return Predict(model, PanelCounts.From(subjects), times, job);
    }

    /// <summary>Survival or counts, whichever the model has: for each subject, a prediction for each type.</summary>
    public static TypePrediction[] Predict(
        RandomEffectsFit model,
        PanelCounts subjects,
        IReadOnlyList<double> times,
        Job job
    )
    {
        if (model.SpansStrata)
        {
            throw new InputException(
                "Each stratum has baselines of its own. Predict with the RandomEffects of FitResult.ForStratum(name)."
            );
        }

        if (subjects.Offset is { } offset && model.Parameters.Offset is null)
            throw new InputException($"The subjects have the offset '{offset.Name}', but the model has none.");
        if (times.Count == 0 || times.Any(time => !(time >= 0) || double.IsInfinity(time)))
            throw new InputException("Give one or more times to predict at, each finite and not negative.");
        if (subjects.Ids.Count == 0)
            return [];
        return new EffectPredictor(model, subjects).At(times, job);
    }

    private static Covariate Find(IEnumerable<Covariate> columns, string name, string role) =>
        columns.FirstOrDefault(column => column.Name == name)
        ?? throw new InputException($"The model's {role} '{name}' is missing from the new subjects.");

    private static double[] FiniteJumpTimes(StepBaseline baseline) =>
        [.. baseline.Times.Take(baseline.Values.Count(double.IsFinite))];

    /// <summary>A zero for the slot of time 0, then the finite jumps.</summary>
    private static IEnumerable<double> JumpsBySlot(StepBaseline baseline)
    {
        yield return 0;
        double before = 0;
        foreach (double value in baseline.Values.TakeWhile(double.IsFinite))
        {
            yield return value - before;
            before = value;
        }
    }

    /// <summary>One episode for each type: all its events up to the last visit.</summary>
    private static Episode[] Totals(Episode[] episodes) => [.. episodes.GroupBy(episode => episode.Type).Select(Total)];

    private static Episode Total(IEnumerable<Episode> ofOneType)
    {
        double count = ofOneType.Sum(episode => episode.Count);
        Episode last = ofOneType.Last();
        return count > 0
            ? new(last.Path, last.Type, EpisodeKind.Count, count, 0, 0, last.End)
            : Episode.NoEvent(last.Path, last.Type, 0, last.End);
    }

    private TypePrediction[] At(IReadOnlyList<double> times, Job job)
    {
        int types = model.Types.Count;
        double[] logDenominators = LogIntegrals(past, job);
        var results = new TypePrediction[past.Length * types];
        for (int type = 0; type < types; type++)
        {
            double[][] values = Array.ConvertAll(past, _ => new double[times.Count]);
            foreach ((int at, double time) in times.Index())
            {
                Episode[][] extended = [.. past.Select((_, subject) => WithFuture(subject, type, time))];
                double[] logNumerators = LogIntegrals(extended, job);
                for (int subject = 0; subject < past.Length; subject++)
                    values[subject][at] = Value(subject, type, time, logNumerators[subject] - logDenominators[subject]);
            }

            foreach ((int subject, string id) in subjects.Ids.Index())
                results[subject * types + type] = new(id, model.Types[type], LastVisit(subject, type), values[subject]);
        }

        return results;
    }

    /// <summary>Zero if the subject has had no visit for the type.</summary>
    private double LastVisit(int subject, int type) => Array.Find(past[subject], episode => episode.Type == type).End;

    /// <summary>A subject's past, and an episode whose factor of the likelihood is f(b) for a time.</summary>
    private Episode[] WithFuture(int subject, int type, double time)
    {
        double from = LastVisit(subject, type);
        if (time <= from)
            return past[subject];
        Episode future = model.CountsEvents
            ? new(subject, type, EpisodeKind.Mean, 1, from, from, time)
            : Episode.NoEvent(subject, type, from, time);
        return [.. past[subject], future];
    }

    /// <summary>The ratio of the integrals, or the exact answer where the baseline alone gives it.</summary>
    private double Value(int subject, int type, double time, double logRatio)
    {
        double from = LastVisit(subject, type);
        if (lacksCovariate[subject] || time < from || model.UnobservedTypes.Contains(type))
            return double.NaN;
        StepBaseline baseline = model.BaselinesAtMeans[type];
        if (double.IsInfinity(baseline.At(time)))
            return 0;
        if (baseline.At(time) == baseline.At(from))
            return model.CountsEvents ? 0 : 1;
        return Math.Min(Math.Exp(logRatio), model.CountsEvents ? double.MaxValue : 1);
    }

    /// <summary>For each subject, the log of the integrated likelihood of some episodes.</summary>
    private double[] LogIntegrals(Episode[][] episodes, Job job)
    {
        Episode WithOffset(Episode episode) => episode with { Offset = offsets[episode.Path] };
        Episode[][] clusters = Array.ConvertAll(episodes, own => Array.ConvertAll(own, WithOffset));
        var layout = new ClusterLayout(structure, new(clusters, new double[clusters.Length]), paths, grid);
        using var integrator = new Integrator(layout, Nodes[structure.Dimensions - 1], job.Workspace, job);
        integrator.Set(point, model.CountsEvents ? LeastMass : 0);
        if (Array.Exists(integrator.ReadRisks(), risk => risk > LargestRisk))
            throw new InputException("A subject's linear predictor overflows. Check the units of the covariates.");
        integrator.Integrate(adapt: true);
        return integrator.LogIntegrals;
    }

    /// <summary>The subjects' values of the model's covariates, in the model's order.</summary>
    private CovariatePaths Paths(SegmentedRows rows)
    {
        Covariate Take(DesignColumn column)
        {
            if (column.IsConstant)
                return new(column.Name, []);
            Covariate found = Find(rows.Covariates, column.Name, "covariate");
            return found with { Values = Filled(found, column.Mean, segment => rows.Segments[segment].Row) };
        }

        return CovariatePaths.Of(rows with { Covariates = Array.ConvertAll(structure.Covariates, Take) });
    }

    /// <summary>By subject; zeros if the model has no offset. Its column may come among the covariates.</summary>
    private double[] CentredOffsets()
    {
        if (model.Parameters.Offset is not { } offset)
            return new double[past.Length];
        Covariate column = subjects.Offset ?? Find(subjects.Covariates, offset.Name, "offset");
        return Array.ConvertAll(Filled(column, offset.Mean, subject => subject), value => value - offset.Mean);
    }

    /// <summary>A column's values. The mean stands in for a missing one, whose subject is marked.</summary>
    private double[] Filled(Covariate column, double mean, Func<int, int> subjectOf)
    {
        double[] values = [.. column.Values];
        for (int at = 0; at < values.Length; at++)
        {
            if (double.IsInfinity(values[at]))
                throw new InputException($"Subject '{subjects.Ids[subjectOf(at)]}': '{column.Name}' is infinite.");
            if (double.IsNaN(values[at]))
            {
                lacksCovariate[subjectOf(at)] = true;
                values[at] = mean;
            }
        }

        return values;
    }
}
