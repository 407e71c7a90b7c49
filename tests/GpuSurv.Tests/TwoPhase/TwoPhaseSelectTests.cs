namespace GpuSurv.Tests;

public class TwoPhaseSelectTests
{
    private const int Width = 6;

    private static readonly CountData Data = PhaseData.Draw(80, predictors: Width);
    private static readonly SelectOptions Grouped = new() { Penalty = PenaltyKind.GroupLasso };

    [Theory]
    [InlineData(BackendKind.Cpu, SolverKind.Newton)]
    [InlineData(BackendKind.Cpu, SolverKind.Em)]
    [InlineData(BackendKind.OpenCL, SolverKind.Newton)]
    public void EachPairMeetsTheGroupLassosConditions(BackendKind backend, SolverKind solver)
    {
        const double Lambda = 0.15;
        FitResult fit = Data.Fit(options: Grouped with { Lambdas = [Lambda], Backend = backend, Solver = solver });
        var oracle = new PhaseOracle(Data, fit);
        Assert.InRange(fit.Coefficients.Count(c => c.Estimate != 0), 4, 2 * Width - 2);
        for (int j = 0; j < Width; j++)
        {
            int[] pair = [j, j + Width];
            double[] sizes = [.. pair.Select(k => fit.Coefficients[k].Estimate * fit.Coefficients[k].Scale)];
            double[] slopes = [.. pair.Select(k => oracle.Slope(k) / fit.Coefficients[k].Scale / fit.Subjects)];
            double norm = double.Hypot(sizes[0], sizes[1]),
                pull = Lambda * Math.Sqrt(2);
            Assert.Equal(sizes[0] == 0, sizes[1] == 0);
            if (norm == 0)
                Assert.InRange(double.Hypot(slopes[0], slopes[1]), 0, pull);
            else
                Assert.All(sizes.Zip(slopes), each => Assert.Equal(pull * each.First / norm, each.Second, 1e-5));
        }

        Assert.False(fit.Quadrature!.Matters);
        Assert.Empty(fit.Tests);
    }

    [Fact]
    public void CrossValidationHoldsOutWholeSubjects()
    {
        int[] rows = [.. Enumerable.Range(0, Data.Ids.Count)],
            folds = [.. rows.Select(row => Data.Subject(row) % 2)];
        SelectOptions options = Grouped with { Standardize = false };
        FitResult tuned = (Data with { Folds = folds }).Fit(options: options with { Lambdas = [0.3, 0.1] });
        double expected = Enumerable
            .Range(0, 2)
            .Sum(fold =>
            {
                var oracle = new PhaseOracle(
                    Data.Rows(rows.Where(row => folds[row] == fold)),
                    Data.Rows(rows.Where(row => folds[row] != fold)).Fit(options: options with { Lambdas = [0.1] })
                );
                return oracle.LogLikelihood(oracle.Estimate);
            });
        Assert.Equal(expected, tuned.Selection!.Path[1].CrossValidation!.Value, 5e-3);
    }

    [Fact]
    public void BootstrapKeepsTrueMarkersAndSelectsPairsTogether()
    {
        FitResult fit = Data.Fit(options: Grouped with { Lambdas = [0.2], Bootstrap = 20, Unpenalized = ["x6"] });
        double[] frequencies = [.. fit.Coefficients.Select(c => c.SelectionFrequency!.Value)];
        Assert.Equal(frequencies[..Width], frequencies[Width..]);
        Assert.Equal([1, 1, 1], [frequencies[0], frequencies[1], frequencies[5]]);
        Assert.True(frequencies[3] < 1);
    }
}
