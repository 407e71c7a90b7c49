using GpuSurv.Engine.Samples;

namespace GpuSurv.Api;

/// <summary>
/// A made-up study for checks and timings, the same on every machine. Subjects are seen at the times 1 to 4. The first
/// two covariates act on the hazard, and each cluster of four shares a frailty.
/// </summary>
internal sealed class SampleData
{
    public const int Visits = 4;
    public const int ClusterSize = 4;

    // About two thirds then have an event by the last visit.
    private const double BaselineHazard = 0.3;

    public SampleData(int subjects, int covariates)
    {
        var random = new RandomSource(1);
        double[] Normals(int count) => [.. Enumerable.Range(0, count).Select(_ => random.Normal())];

        Ids = [.. Enumerable.Range(0, subjects).Select(subject => $"s{subject}")];
        Covariates =
        [
            .. Enumerable.Range(1, covariates).Select(column => new Covariate($"x{column}", Normals(subjects))),
        ];
        double[] frailties = Normals(subjects / ClusterSize + 1);
        double Predictor(int i) =>
            0.5 * (Covariates[0].Values[i] - Covariates[1].Values[i]) + frailties[i / ClusterSize];

        Hazards = BySubject(subject => BaselineHazard * Math.Exp(Predictor(subject)));
        Onsets = Array.ConvertAll(Hazards, hazard => random.Exponential(hazard));
    }

    public string[] Ids { get; }

    public Covariate[] Covariates { get; }

    public double[] Hazards { get; }

    public double[] Onsets { get; }

    public Cohort Cohort =>
        new(
            BySubject(subject => Math.Min(Visits, Math.Floor(Onsets[subject]))),
            BySubject(subject => Onsets[subject] < Visits ? Math.Floor(Onsets[subject]) + 1 : double.PositiveInfinity),
            Covariates
        )
        {
            Ids = Ids,
        };

    public T[] BySubject<T>(Func<int, T> value) => [.. Enumerable.Range(0, Ids.Length).Select(value)];

    /// <summary>A value for each subject and each of so many rows of it.</summary>
    public T[] ByRow<T>(int rows, Func<int, int, T> value) =>
        [.. Enumerable.Range(0, Ids.Length * rows).Select(cell => value(cell / rows, cell % rows))];

    /// <summary>The covariates, repeated in so many rows of each subject.</summary>
    public Covariate[] CovariatesByRow(int rows) =>
        Array.ConvertAll(Covariates, each => new Covariate(each.Name, ByRow(rows, (i, _) => each.Values[i])));
}
