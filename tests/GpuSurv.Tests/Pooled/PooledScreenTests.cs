using GpuSurv.Analyses.Fitting;

namespace GpuSurv.Tests;

public sealed class PooledScreenTests
{
    private const int Subjects = 240;

    [Theory]
    [InlineData(BackendKind.Cpu, 1, false)]
    [InlineData(BackendKind.Cpu, 2, false)]
    [InlineData(BackendKind.Cpu, 2, true)]
    [InlineData(BackendKind.OpenCL, 2, true)]
    public void AMarkersTestsEqualThoseOfAFitWithItAsACovariate(BackendKind backend, int progressions, bool separate)
    {
        static double Marker(int subject) => subject * 7 % 11 / 4.0;
        PooledData all = Panels.Draw(1, Subjects, progressions, covariates: 1, visits: 4);
        all = all with { Weights = all.BySubject(subject => 1.0 + subject % 2) };

        // The markers come in another order, and ten subjects have none.
        int[] typed = [.. Enumerable.Range(10, Subjects - 10).Reverse()];
        MarkerSet markers = MarkerSet.FromColumns(
            [.. typed.Select(subject => $"{subject}")],
            [new("g", [.. typed.Select(Marker)])]
        );
        var model = new PooledModel { VisitIntercepts = progressions == 1 };
        MarkerResult Screen(MarkerTest test) =>
            Survival
                .ScreenPooled(
                    all,
                    markers,
                    model,
                    new() { Backend = TestBackends.Require(backend), Test = test },
                    separate
                )
                .Markers.Single();

        PooledData data = all.Where(subject => subject >= 10);
        data = data with { Weights = data.BySubject(subject => 1.0 + subject % 2) };
        PooledData with = data with { Covariates = [.. data.Covariates, new("g", data.BySubject(Marker))] };
        FitResult empty = Survival.FitPooled(data, model, Panels.Cpu),
            full = Survival.FitPooled(with, model, Panels.Cpu);
        var oracle = new PooledOracle(with, full);
        double[] Along(Func<string, bool> moves) => [.. full.Coefficients.Select(c => moves(c.Name) ? 1.0 : 0)];
        double[][] nuisance = [.. empty.Coefficients.Select(c => Along(name => name == c.Name))];
        double[][] effects = separate
            ? [Along(name => name == "g[1]"), Along(name => name == "g[2]")]
            : [Along(name => name[0] == 'g')];
        double statistic = oracle.ScoreStatistic(
            [.. full.Coefficients.Select(c => empty.Coefficients.FirstOrDefault(e => e.Name == c.Name)?.Estimate ?? 0)],
            0,
            [.. nuisance, .. effects]
        );
        MarkerResult score = Screen(MarkerTest.Score),
            wald = Screen(MarkerTest.Wald);
        Assert.Equal(PValueSource.Score, score.Source);
        Assert.Equal(-Math.Log10(Inference.ChiSquare("", statistic, effects.Length).PValue), score.NegLog10P, 1e-4);

        Coefficient[] expected = [.. full.Coefficients.Where(c => c.Name[0] == 'g')];
        if (expected.Length == effects.Length)
            Panels.Close(
                [.. expected.Select(c => c.Estimate), .. expected.Select(c => c.StandardError!.Value)],
                [.. wald.Estimates, .. wald.StandardErrors],
                1e-6
            );
        else
            Assert.InRange(wald.Estimates.Single(), expected.Min(c => c.Estimate), expected.Max(c => c.Estimate));
    }
}
