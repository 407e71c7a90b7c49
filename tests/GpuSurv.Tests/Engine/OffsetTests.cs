using GpuSurv.Engine.Designs;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Tests;

public sealed class OffsetTests
{
    public static TheoryData<BackendKind, bool> Models { get; } =
        new()
        {
            { BackendKind.Cpu, false },
            { BackendKind.Cpu, true },
            { BackendKind.OpenCL, false },
            { BackendKind.OpenCL, true },
        };

    [Theory]
    [MemberData(nameof(Models))]
    public void An_effect_held_at_its_estimate_leaves_the_rest_of_the_fit(BackendKind backend, bool isWeibull)
    {
        const double FarFromZero = 5000;
        Cohort cohort = Cohorts.Random(1500, 3, seed: 4, truncated: true, weighted: true);
        var options = new FitOptions
        {
            Model = isWeibull ? new WeibullModel() : new PiecewiseModel { Cuts = [0.4, 1] },
            Backend = TestBackends.Require(backend),
        };
        FitResult full = Survival.Fit(cohort, options);
        Coefficient held = full.Coefficients[0];
        double[] known = [.. cohort.Covariates[0].Values.Select(value => FarFromZero + held.Estimate * value)];

        FitResult fit = Survival.Fit(
            cohort with
            {
                Covariates = [.. cohort.Covariates.Skip(1)],
                Offset = new("known", known),
            },
            options
        );

        Assert.Equal(full.LogLikelihood, fit.LogLikelihood, 1e-6);
        Cohorts.AssertClose(full.Estimates().Skip(1), fit.Estimates(), 1e-6);
        Assert.Equal("known", fit.Offset!.Name);
        Assert.Equal(FarFromZero + held.Estimate * held.Mean, fit.Offset.Mean, 1e-9);
        Assert.Equal(full.BaselineAtMeans!.CumulativeHazard(1), fit.BaselineAtMeans!.CumulativeHazard(1), 1e-6);
        Assert.Equal(full.Warnings, fit.Warnings);
    }

    [Fact]
    public void Columns_that_the_strata_explain_are_aliased()
    {
        int[] rows = [.. Enumerable.Range(0, 30)];
        int[] strata = Array.ConvertAll(rows, row => row % 3);
        Covariate Column(string name, Func<int, double> value) => new(name, rows.Select(value).ToArray());
        Covariate[] covariates =
        [
            Column("free", row => Math.Sin(row)),
            Column("site", row => strata[row] * strata[row]),
            Column("shifted", row => Math.Sin(row) + strata[row]),
            Column("other", row => Math.Cos(row)),
        ];
        using var job = new Job(new CpuBackend(1), null, CancellationToken.None);

        var design = new DenseDesign(job, covariates, rows, [.. rows.Select(row => 1.0 + row % 2)], strata: strata);

        Assert.Equal([false, true, false, false], design.Columns.Select(column => column.IsConstant));
        Assert.Equal([1, 2], design.Aliased([0, 1, 2, 3]));
    }
}
