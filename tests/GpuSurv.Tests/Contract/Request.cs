namespace GpuSurv.Tests;

/// <summary>
/// One small study in the form that each family takes, with any of the optional inputs switched on. Every input is
/// constant within blocks of eight subjects, so that it is valid by subject and by cluster.
/// </summary>
internal sealed record Request(string Family, string? Input = null)
{
    private const int Subjects = 320;
    private const int Visits = 4;

    private static readonly double[] X1 = BySubject(i => Uniform(1, i));
    private static readonly double[] X2 = BySubject(i => Uniform(2, i) < 0.5 ? 1.0 : 0);
    private static readonly double[] Risk = BySubject(i => 0.1 * Math.Exp(X1[i] - 0.5 * X2[i] + 2 * Uniform(3, i / 4)));
    private static readonly double[] Onsets = BySubject(i => -Math.Log(Uniform(4, i)) / Risk[i]);

    public static MarkerSet Markers { get; } =
        MarkerSet.FromColumns(
            BySubject(Id),
            [new("g1", BySubject(i => Uniform(5, i))), new("g2", BySubject(i => Uniform(6, i) + X1[i]))]
        );

    public bool TakesCohort => Family is not ("pooled" or "panel" or "two-phase");

    public Type DataType =>
        Family switch
        {
            "pooled" => typeof(PooledData),
            "panel" or "two-phase" => typeof(CountData),
            _ => typeof(Cohort),
        };

    public EventModel Model =>
        Family switch
        {
            "weibull" => new WeibullModel(),
            "transformation" => new TransformationModel(),
            "marginal" => new MarginalModel(),
            "mixed" => new MixedModel(),
            _ => new PiecewiseModel(),
        };

    public Cohort Cohort =>
        new(BySubject(Left), BySubject(Right), [new("x1", X1), new("x2", X2)])
        {
            Ids = BySubject(Id),
            Weights = Given(nameof(Cohort.Weights), 1, Weight),
            SamplingWeights = Given(nameof(Cohort.SamplingWeights), 1, SamplingWeight),
            Clusters = Given(nameof(Cohort.Clusters), 1, Cluster)
                ?? (Family == "mixed" ? BySubject(i => $"{i / 4}") : null),
            Strata = Given(nameof(Cohort.Strata), 1, Half),
            Offset = Offset(1),
            Folds = Given(nameof(Cohort.Folds), 1, Fold),
            EventTypes = Given(nameof(Cohort.EventTypes), 1, Half),
            TruncateLeft = Given(nameof(Cohort.TruncateLeft), 1, i => i % 3 == 0 ? Math.Min(1, Left(i)) : 0),
            TruncateRight = Given(nameof(Cohort.TruncateRight), 1, i =>
                i % 5 == 0 && Onsets[i] < Visits ? Visits + 1 : double.PositiveInfinity
            ),
            History = History,
        };

    public CountData Counts =>
        new(ByVisit(Visits, Id), VisitTimes(1), [new("count", [.. Rows(Visits).Select(Count)])], Covariates(Visits))
        {
            Weights = Given(nameof(CountData.Weights), Visits, Weight),
            SamplingWeights = Given(nameof(CountData.SamplingWeights), Visits, SamplingWeight),
            Clusters = Given(nameof(CountData.Clusters), Visits, Cluster),
            Strata = Given(nameof(CountData.Strata), Visits, Half),
            Offset = Offset(Visits),
            Folds = Given(nameof(CountData.Folds), Visits, Fold),
            EventTypes = Given(nameof(CountData.EventTypes), Visits, Half),
            History = History,
        };

    public PooledData Pooled =>
        new(
            ByVisit(Visits + 1, Id),
            VisitTimes(0),
            [.. Rows(Visits + 1).Select(row => Onsets[row / (Visits + 1)] <= row % (Visits + 1) ? 1 : 0)],
            Covariates(Visits + 1)
        )
        {
            Weights = Given(nameof(PooledData.Weights), Visits + 1, Weight),
            SamplingWeights = Given(nameof(PooledData.SamplingWeights), Visits + 1, SamplingWeight),
            Clusters = Given(nameof(PooledData.Clusters), Visits + 1, Cluster),
            Strata = Given(nameof(PooledData.Strata), Visits + 1, Half),
            Offset = Offset(Visits + 1),
            Folds = Given(nameof(PooledData.Folds), Visits + 1, Fold),
        };

    private CovariateHistory? History =>
        Input != nameof(Cohort.History)
            ? null
            : new(
                ByVisit(2, Id),
                [.. Rows(2).Select(row => 1.5 * (row % 2))],
                [new("dose", [.. Rows(2).Select(row => Uniform(7, row))])]
            );

    private static double Uniform(int stream, int index) => CounterRandom.Uniform(CounterRandom.Key(17, stream), index);

    private static string Id(int i) => $"s{i}";

    private static double Left(int i) => Math.Min(Visits, Math.Floor(Onsets[i]));

    private static double Right(int i) => Onsets[i] < Visits ? Left(i) + 1 : double.PositiveInfinity;

    private static double Weight(int i) => 1 + i / 8 % 3;

    private static double SamplingWeight(int i) => 1.5 + i / 8 % 4;

    private static string Cluster(int i) => $"{i / 8}";

    private static string Half(int i) => i / 8 % 2 == 0 ? "a" : "b";

    private static int Fold(int i) => i / 8 % 3;

    /// <summary>None before the onset, at least one in its interval, and a few after it.</summary>
    private static int Count(int row)
    {
        int subject = row / Visits;
        int time = row % Visits + 1;
        int later = (int)(4 * Risk[subject] * Uniform(8, row) + Uniform(9, row));
        return time < Onsets[subject] ? 0 : later + (time - 1 < Onsets[subject] ? 1 : 0);
    }

    private static IEnumerable<int> Rows(int each) => Enumerable.Range(0, Subjects * each);

    private static T[] BySubject<T>(Func<int, T> value) => ByVisit(1, value);

    private static T[] ByVisit<T>(int each, Func<int, T> value) => [.. Rows(each).Select(row => value(row / each))];

    private static double[] VisitTimes(int first) =>
        [.. Rows(Visits + 1 - first).Select(row => (double)first + row % (Visits + 1 - first))];

    private static Covariate[] Covariates(int each) =>
        [new("x1", ByVisit(each, i => X1[i])), new("x2", ByVisit(each, i => X2[i]))];

    private T[]? Given<T>(string input, int each, Func<int, T> value) => Input == input ? ByVisit(each, value) : null;

    private Covariate? Offset(int each) =>
        Given(nameof(Cohort.Offset), each, i => Uniform(10, i)) is { } values ? new("known", values) : null;
}
