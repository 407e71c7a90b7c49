using GpuSurv.Api;

namespace GpuSurv.Studies.DeviceChecks;

/// <summary>The data of the cases, in the form that each family takes.</summary>
internal static class TinyStudy
{
    // A few more than a group has threads, so that loops over rows go round again and end short.
    private const int Subjects = 72;
    private const int Visits = SampleData.Visits;

    private static readonly SampleData Data = new(Subjects, covariates: 3);

    public static PiecewiseModel Piecewise { get; } = new() { Cuts = [2] };

    public static Cohort Cohort => Data.Cohort;

    /// <summary>With enough covariates that the solver corrects its Hessian instead of computing it again.</summary>
    public static Cohort Wide => new SampleData(Subjects, covariates: 70).Cohort;

    public static Cohort Clustered => Cohort with { Clusters = Data.BySubject(i => $"{i / SampleData.ClusterSize}") };

    public static Cohort Stratified => Cohort with { Strata = Data.BySubject(Stratum) };

    public static Cohort WithOffset => Cohort with { Offset = new("known", Data.BySubject(i => 0.1 * (i % 5))) };

    public static Cohort WithHistory =>
        Cohort with
        {
            History = new(
                Data.ByRow(2, (i, _) => Data.Ids[i]),
                Data.ByRow(2, (_, row) => 1.5 * row),
                [new("dose", Data.ByRow(2, (i, row) => Uniform(1, 2 * i + row)))]
            ),
        };

    /// <summary>States at the times 0 to 4. A third of the subjects miss the visit at 2.</summary>
    public static PooledData States(bool stratified)
    {
        T[] Attended<T>(IEnumerable<T> rows) => [.. rows.Where((_, row) => row % (3 * (Visits + 1)) != 2)];
        T[] Rows<T>(Func<int, int, T> value) => Attended(Data.ByRow(Visits + 1, value));

        return new(
            Rows((i, _) => Data.Ids[i]),
            Rows((_, time) => (double)time),
            Rows((i, time) => Data.Onsets[i] <= time ? 1 : 0),
            [.. Data.CovariatesByRow(Visits + 1).Select(each => new Covariate(each.Name, Attended(each.Values)))]
        )
        {
            Strata = stratified ? Rows((i, _) => Stratum(i)) : null,
        };
    }

    public static CountData Counts() =>
        new(
            Data.ByRow(Visits, (i, _) => Data.Ids[i]),
            Data.ByRow(Visits, (_, visit) => visit + 1.0),
            [new("count", Data.ByRow(Visits, Count))],
            Data.CovariatesByRow(Visits)[..1]
        );

    /// <summary>None before the onset, at least one in its interval, and a few after it.</summary>
    private static int Count(int subject, int visit)
    {
        double onset = Data.Onsets[subject];
        int later = (int)(3 * Uniform(2, subject) * Uniform(3, subject * Visits + visit) + 0.5);
        return onset > visit + 1 ? 0 : later + (onset > visit ? 1 : 0);
    }

    private static string Stratum(int subject) => subject % 2 == 0 ? "a" : "b";

    private static double Uniform(int stream, int index) => CounterRandom.Uniform(CounterRandom.Key(1, stream), index);
}
