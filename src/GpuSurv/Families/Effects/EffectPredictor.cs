namespace GpuSurv;

/// <summary>Predictions for one subject and event type.</summary>
/// <param name="Id">The subject.</param>
/// <param name="Type">The event type.</param>
/// <param name="From">
/// The time from which they count: the subject's last visit for expected counts, and otherwise 0.
/// </param>
/// <param name="Values">
/// One for each time asked for. NaN where a covariate is missing, or the time is before <paramref name="From"/>.
/// </param>
public sealed record TypePrediction(string Id, string Type, double From, IReadOnlyList<double> Values);

public sealed partial class RandomEffectsFit
{
    // Stands in for a baseline of zero under observed events, which gives the posterior its limit.
    private const double LeastMass = 1e-60;

    // By the number of dimensions.
    private static readonly int[] PredictionNodes = [40, 16, 10, 7];

    /// <summary>The covariates that predictions need.</summary>
    internal string[] Needed =>
        [.. Structure.Covariates.Where(column => !column.IsConstant).Select(column => column.Name)];

    /// <summary>
    /// For a mixed model: the chance that a subject from a new cluster is free of each event, averaged over the random
    /// effects.
    /// </summary>
    /// <param name="ids">The subjects.</param>
    /// <param name="covariates">A value for each subject, matched to the model's covariates by name.</param>
    /// <param name="times">The times.</param>
    /// <param name="history">The covariates that change, if any.</param>
    /// <param name="cancellation">Stops the work.</param>
    public IReadOnlyList<TypePrediction> PredictSurvival(
        IReadOnlyList<string> ids,
        IReadOnlyList<Covariate> covariates,
        IReadOnlyList<double> times,
        CovariateHistory? history = null,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(ids);
        return Predict(
            new PanelCounts(ids, [], covariates) { History = history },
            times,
            EpisodeKind.Quiet,
            cancellation
        );
    }

    /// <summary>
    /// For a panel model: each subject's expected new events from the last visit until each time, given the counts of
    /// all types so far.
    /// </summary>
    /// <param name="subjects">
    /// Their covariates and visits. One whose only visit is at time 0 gets the population's mean count from time 0.
    /// </param>
    /// <param name="times">The times.</param>
    /// <param name="cancellation">Stops the work.</param>
    public IReadOnlyList<TypePrediction> PredictCounts(
        CountData subjects,
        IReadOnlyList<double> times,
        CancellationToken cancellation = default
    )
    {
        ArgumentNullException.ThrowIfNull(subjects);
        bool unnamed = Types.Count == 1 && subjects is { Counts.Count: 1, EventTypes: null };
        return PredictCounts(
            PanelCounts.From(
                unnamed ? subjects with { Counts = [subjects.Counts[0] with { Name = Types[0] }] } : subjects
            ),
            times,
            cancellation
        );
    }

    internal TypePrediction[] PredictCounts(
        PanelCounts subjects,
        IReadOnlyList<double> times,
        CancellationToken cancellation = default
    ) => Predict(subjects, times, EpisodeKind.Mean, cancellation);

    /// <summary>
    /// Each prediction is a ratio of two integrals: the likelihood of the subject's past with one more episode, over
    /// that without it.
    /// </summary>
    private TypePrediction[] Predict(
        PanelCounts subjects,
        IReadOnlyList<double> times,
        int kind,
        CancellationToken cancellation
    )
    {
        ArgumentNullException.ThrowIfNull(times);
        if (CountsEvents != (kind == EpisodeKind.Mean))
            throw new InputException(
                CountsEvents
                    ? "A panel model predicts counts, not survival."
                    : "A mixed model predicts survival, not counts."
            );
        if (times.Count == 0 || times.Any(time => !(time >= 0) || double.IsInfinity(time)))
            throw new InputException("Give one or more times to predict at, each finite and not negative.");
        Episode[][] past = Array.ConvertAll(subjects.Episodes(Structure.Types), Totals);
        if (past.Length == 0)
            return [];
        CovariatePaths paths = Paths(subjects, out bool[] missing);
        var grid = new SlotGrid([
            .. BaselinesAtMeans.Select(baseline =>
                baseline.Times.Take(baseline.Values.Count(double.IsFinite)).ToArray()
            ),
        ]);
        double[] jumps =
        [
            .. BaselinesAtMeans.SelectMany(b =>
                b.Values.Zip(b.Values.Prepend(0), (value, before) => value - before).Where(double.IsFinite).Prepend(0)
            ),
        ];
        return Job.Run(
            new FitOptions { Backend = BackendKind.Cpu },
            0,
            null,
            job =>
            {
                double[] Logs(Func<Episode[], int, Episode[]> episodes)
                {
                    using Workspace scope = job.Workspace.Scope();
                    var layout = new ClusterLayout(
                        Structure,
                        new([.. past.Select(episodes)], new double[past.Length]),
                        paths,
                        grid
                    );
                    var integrator = new Integrator(layout, PredictionNodes[Structure.Dimensions - 1], scope, job);
                    integrator.Set(new(Parameters, jumps), CountsEvents ? LeastMass : 0);
                    if (Array.Exists(integrator.Risks, risk => risk > 1e50))
                        throw new InputException(
                            "A subject's linear predictor overflows. Check the units of the covariates."
                        );
                    integrator.Integrate(adapt: true, null);
                    return integrator.LogIntegrals;
                }

                double[] before = Logs((own, _) => own);
                var results = new TypePrediction[past.Length * Types.Count];
                for (int type = 0; type < Types.Count; type++)
                {
                    double[] from = Array.ConvertAll(past, own => Array.Find(own, episode => episode.Type == type).End);
                    double[][] after =
                    [
                        .. times.Select(time =>
                            Logs(
                                (own, s) =>
                                    time > from[s]
                                        ? [.. own, new(s, type, kind, 1, from[s], CountsEvents ? from[s] : time, time)]
                                        : own
                            )
                        ),
                    ];
                    double Value(int s, int at) =>
                        missing[s] || times[at] < from[s] ? double.NaN
                        : BaselinesAtMeans[type].At(times[at]) is var level && double.IsInfinity(level) ? 0
                        : level == BaselinesAtMeans[type].At(from[s]) ? (CountsEvents ? 0 : 1)
                        : Math.Min(Math.Exp(after[at][s] - before[s]), CountsEvents ? double.MaxValue : 1);
                    for (int s = 0; s < past.Length; s++)
                        results[s * Types.Count + type] = new(
                            subjects.Ids[s],
                            Types[type],
                            from[s],
                            [.. times.Select((_, at) => Value(s, at))]
                        );
                }

                return results;
            },
            cancellation
        );
    }

    /// <summary>One episode for each type: all its events up to the last visit.</summary>
    private static Episode[] Totals(Episode[] episodes) =>
        [
            .. episodes
                .GroupBy(episode => episode.Type)
                .Select(own =>
                    own.Sum(episode => episode.Count) is > 0 and var count
                        ? new Episode(own.First().Path, own.Key, EpisodeKind.Count, count, 0, 0, own.Last().End)
                        : Episode.Quiet(own.First().Path, own.Key, 0, own.Last().End)
                ),
        ];

    /// <summary>The model's covariates in its order, with the mean in place of a missing value.</summary>
    private CovariatePaths Paths(PanelCounts subjects, out bool[] missing)
    {
        SegmentedRows rows = SegmentedRows.Of(subjects.Subjects(), [.. Enumerable.Range(0, subjects.Ids.Count)], _ =>
            double.PositiveInfinity
        );
        bool[] lacks = missing = new bool[subjects.Ids.Count];
        double Filled(DesignColumn column, double value, int subject)
        {
            if (double.IsInfinity(value))
                throw new InputException($"Subject '{subjects.Ids[subject]}': '{column.Name}' is infinite.");
            lacks[subject] |= double.IsNaN(value);
            return double.IsNaN(value) ? column.Mean : value;
        }

        Covariate Take(DesignColumn column) =>
            column.IsConstant ? new(column.Name, [])
            : Array.Find(rows.Covariates, covariate => covariate.Name == column.Name) is { } found
                ? found with
                {
                    Values = [.. found.Values.Select((value, row) => Filled(column, value, rows.Segments[row].Row))],
                }
            : throw new InputException($"The model's covariate '{column.Name}' is missing from the new subjects.");
        return CovariatePaths.Of(rows with { Covariates = Array.ConvertAll(Structure.Covariates, Take) });
    }
}
