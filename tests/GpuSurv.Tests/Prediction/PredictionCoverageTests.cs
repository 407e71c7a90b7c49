using GpuSurv.Engine.Samples;
using GpuSurv.Studies;

namespace GpuSurv.Tests;

/// <summary>
/// Simulations of the intervals of predictions with strata, an offset and a history. GPUSURV_FUZZ_ROUNDS sets the
/// number of cohorts.
/// </summary>
public sealed class PredictionCoverageTests(ITestOutputHelper output)
{
    private const int Subjects = 300;
    private const double Effect = 0.7;
    private const double Time = 2.5;

    // Each stratum's constant hazard, which both models hold.
    private static readonly double[] Rates = [0.15, 0.4, 0.25];

    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public void Survival_and_the_median_are_covered(bool weibull, bool stratified)
    {
        // The new subject has the offset 0.3, lives in the second stratum, and is exposed from time 1.
        double before = Rates[1] * Math.Exp(0.3);
        double after = before * Math.Exp(Effect);
        double survival = Math.Exp(-before - after * (Time - 1));
        double median = 1 + (Math.Log(2) - before) / after;
        var path = new CovariateHistory(["new", "new"], [0, 1], [new("exposed", [0, 1])]);
        var wanted = new PredictOptions
        {
            Times = [Time],
            Quantiles = [0.5],
            Strata = stratified ? ["1"] : null,
        };
        EventModel model = weibull ? new WeibullModel() : new PiecewiseModel { Cuts = [1.5, 3] };
        var options = new FitOptions
        {
            Model = model,
            Backend = BackendKind.Cpu,
            Threads = 1,
        };

        int cohorts = Fuzz.Rounds(200);
        SubjectPrediction Predict(int seed) =>
            Survival
                .Fit(Draw(seed, stratified), options)
                .PredictWithHistory(["new"], [new("known", [0.3])], path, wanted)
                .Subjects[0];
        SubjectPrediction[] predictions = [.. Enumerable.Range(0, cohorts).Select(Predict)];
        double Coverage(Func<SubjectPrediction, PredictedValue> of, double truth) =>
            predictions.Select(of).Average(value => value.Lower <= truth && truth <= value.Upper ? 1 : 0);
        double[] coverages =
        [
            Coverage(each => each.Survival[0], survival),
            Coverage(each => each.Quantiles[0], median),
        ];
        output.WriteLine(
            $"Weibull {weibull}, strata {stratified}: survival {coverages[0]:P1}, median {coverages[1]:P1}"
        );
        double slack = 0.01 + 3 * Math.Sqrt(0.95 * 0.05 / cohorts);
        Assert.All(coverages, coverage => Assert.InRange(coverage, 0.95 - slack, 0.95 + slack));
    }

    /// <summary>Each subject becomes exposed at a time of its own.</summary>
    private static Cohort Draw(int seed, bool stratified)
    {
        var random = new RandomSource(seed, 0);
        string[] ids = [.. Enumerable.Range(0, Subjects).Select(subject => $"{subject}")];
        int[] strata = Array.ConvertAll(ids, _ => stratified ? random.Index(Rates.Length) : 1);
        double[] offsets = Array.ConvertAll(ids, _ => random.Normal(0, 0.5));
        double[] switches = Array.ConvertAll(ids, _ => random.Uniform(0, 5));
        (double Left, double Right) Observe(int subject)
        {
            double unexposed = random.Exponential(Rates[strata[subject]] * Math.Exp(offsets[subject]));
            double time =
                Math.Min(unexposed, switches[subject]) + Math.Max(0, unexposed - switches[subject]) / Math.Exp(Effect);
            return SimulatedVisits.Bracket(time, random.Times(6, 0, 5));
        }

        (double Left, double Right)[] intervals = [.. Enumerable.Range(0, Subjects).Select(Observe)];
        double[] zeros = new double[Subjects];
        return new([.. intervals.Select(each => each.Left)], [.. intervals.Select(each => each.Right)], [])
        {
            Ids = ids,
            Strata = stratified ? Array.ConvertAll(strata, stratum => $"{stratum}") : null,
            Offset = new("known", offsets),
            History = new(
                [.. ids, .. ids],
                [.. zeros, .. switches],
                [new("exposed", [.. zeros, .. zeros.Select(_ => 1.0)])]
            ),
        };
    }
}
