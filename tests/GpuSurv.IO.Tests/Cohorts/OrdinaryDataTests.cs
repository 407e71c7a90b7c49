using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>Ordinary files that break other tools, taken from the text to the fit.</summary>
public class OrdinaryDataTests
{
    private static readonly FitOptions Default = new() { Backend = BackendKind.Cpu };

    private static readonly FitOptions Exponential = Default with { Model = new PiecewiseModel { Pieces = 1 } };

    private static readonly Cohort Pbc = CohortFile
        .Read(Repository.File("examples", "pbc-ascites.csv"), new() { Covariates = ["albumin", "log_bilirubin"] })
        .Cohort;

    [Theory]
    [InlineData(31_557_600, 0, 1, false)]
    [InlineData(0.01, 0, 1, false)]
    [InlineData(1, 1e9, 1, false)]
    [InlineData(1, 0, 1e-9, false)]
    [InlineData(1, 0, 1, true)]
    public void Units_shifts_and_row_order_leave_the_fit_unchanged(
        double unit,
        double shift,
        double scale,
        bool reverse
    )
    {
        var rows = Enumerable
            .Range(0, Pbc.Count)
            .Select(i =>
                $"{Pbc.Left[i] * unit},{Pbc.Right[i] * unit},{Pbc.Covariates[0].Values[i] * scale + shift},{Pbc.Covariates[1].Values[i]}"
            );
        var cohort = Read("left,right,x,z\n" + string.Join('\n', reverse ? rows.Reverse() : rows)).Cohort;

        FitResult expected = Survival.Fit(Pbc, Default),
            fit = Survival.Fit(cohort, Default);

        Assert.True(fit.Converged);
        Assert.Equal(expected.LogLikelihood, fit.LogLikelihood, 1e-5);
        Assert.Equal(expected.Coefficients[0].Estimate, fit.Coefficients[0].Estimate * scale, 1e-5);
        Assert.Equal(
            expected.Coefficients[0].StandardError!.Value,
            fit.Coefficients[0].StandardError!.Value * scale,
            1e-5
        );
        Assert.Equal(expected.Coefficients[1].Estimate, fit.Coefficients[1].Estimate, 1e-5);
    }

    /// <summary>
    /// With a constant hazard, a group's rate is its events over its time if times are exact, and -log(share free of
    /// the event) / t if it is seen once at t. With intervals of width 1 from 0, it is log(1 + events / sum of left
    /// ends).
    /// </summary>
    [Theory]
    [InlineData("only exact times", "1,1,0 3,3,0 0.5,0.5,1 1,1,1", (2 / 1.5) / (2 / 4.0))]
    [InlineData("three subjects", "1,1,0 3,,0 2,2,1", (1 / 2.0) / (1 / 4.0))]
    [InlineData("most times tied", "2,2,0 2,2,0 2,2,0 2,,0 2,2,1 2,,1", (1 / 4.0) / (3 / 8.0))]
    [InlineData(
        "intervals narrower than 1e-12",
        "1,1.0000000000001,0 3,3.0000000000001,0 0.5,0.5000000000001,1",
        (1 / 0.5) / (2 / 4.0)
    )]
    [InlineData("one visit each", "0,1,0 1,,0 0,1,1 0,1,1 0,1,1 1,,1", 2)]
    [InlineData("no exact times and no right-censoring", "0,1,0 2,3,0 0,1,1 0,1,1 1,2,1", 2)]
    public void Small_cases_give_the_hazard_ratio_worked_on_paper(string name, string rows, double ratio)
    {
        var fit = Survival.Fit(Rows(rows), Exponential);
        Assert.True(fit.Converged, name);
        Assert.Equal(Math.Log(ratio), fit.Coefficients[0].Estimate, 1e-6);
    }

    [Fact]
    public void No_events_is_explained() => Refused(() => Survival.Fit(Rows("1,,0 2,,1 3,,0"), Default), "event");

    [Theory]
    [InlineData("1,1,0 2,2,0 3,,0 2,,1 3,,1")]
    [InlineData("0,1,0 1,2,0 2,,0 0,1,1 0,2,1")]
    public void Carriers_who_all_or_never_have_the_event_get_an_infinite_estimate(string rows) =>
        Assert.Contains("infinit", Remarks(Rows(rows)), StringComparison.OrdinalIgnoreCase);

    [Fact]
    public void A_constant_or_repeated_column_is_named()
    {
        Assert.Contains(
            "flat",
            Remarks(Pbc with { Covariates = [.. Pbc.Covariates, new("flat", new double[Pbc.Count])] }),
            StringComparison.Ordinal
        );
        Assert.Contains(
            "twin",
            Remarks(Pbc with { Covariates = [.. Pbc.Covariates, new("twin", Pbc.Covariates[0].Values)] }),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Highly_correlated_columns_span_the_same_model()
    {
        var (x, z) = (Pbc.Covariates[0], Pbc.Covariates[1]);
        var near = new Covariate("near", [.. x.Values.Zip(z.Values, (a, b) => a + 0.02 * b)]);
        FitResult expected = Survival.Fit(Pbc, Default),
            fit = Survival.Fit(Pbc with { Covariates = [x, near] }, Default);
        Assert.Equal(expected.Coefficients[1].Estimate, 0.02 * fit.Coefficients[1].Estimate, 1e-5);
    }

    [Fact]
    public void The_lasso_finds_a_signal_among_more_covariates_than_subjects()
    {
        var random = new Random(1);
        var rows = Enumerable
            .Range(0, 40)
            .Select(i =>
                $"{(i % 2 == 0 ? 20 + i : i % 3)},{(i % 2 == 0 ? 22 + i : 1 + i % 3)},{i % 2},{string.Join(',', Enumerable.Range(0, 60).Select(_ => random.NextDouble()))}"
            );
        var cohort = Read(
            $"left,right,signal,{string.Join(',', Enumerable.Range(0, 60).Select(j => $"noise{j}"))}\n{string.Join('\n', rows)}"
        ).Cohort;
        var fit = Survival.Select(
            cohort,
            new SelectOptions
            {
                Backend = BackendKind.Cpu,
                Model = Exponential.Model,
                Lambdas = [0.2],
            }
        );
        Assert.True(fit.Converged);
        Assert.Equal("signal", fit.Coefficients.MaxBy(coefficient => Math.Abs(coefficient.Estimate))!.Name);
    }

    private static Cohort Rows(string rows) => Read("left,right,x\n" + rows.Replace(' ', '\n')).Cohort;

    /// <summary>Whatever the user is told: the refusal, or the warnings and notes.</summary>
    private static string Remarks(Cohort cohort)
    {
        try
        {
            var fit = Survival.Fit(cohort, Exponential);
            return string.Join(
                ' ',
                fit.Warnings.Concat(fit.Coefficients.Where(c => c.Note is not null).Select(c => $"{c.Name}: {c.Note}"))
            );
        }
        catch (InputException refusal)
        {
            return refusal.Message;
        }
    }
}
