using GpuSurv.Families.Pooled;

namespace GpuSurv.Tests;

public sealed class PooledDataTests
{
    [Fact]
    public void GrowthCurvesWorkedOnPaper()
    {
        // The line through (0, 1), (1, 2) and (3, 5) is 6/7 + 19t/14.
        PooledData data = Panels.Spell("00.0 .0", (subject, time) => subject == 1 ? 4
            : time == 3 ? 5
            : time + 1);
        var groups = new VisitGroups(data);
        var line = new GrowthCurve(groups, data.Covariates[0], null, carried: false);
        Assert.Equal(25 / 7.0, line.Fill(0, 2), 1e-14);
        Assert.Equal(4, line.Fill(1, 0));
        var ordinal = new GrowthCurve(groups, data.Covariates[0], [1, 2, 4, 5], carried: false);
        Assert.Equal([4, 5], [ordinal.Fill(0, 2), ordinal.Fill(0, 9)]);
        var factor = new GrowthCurve(groups, data.Covariates[0], null, carried: true);
        Assert.Equal([2, 4], [factor.Fill(0, 2), factor.Fill(1, 0)]);
    }

    [Fact]
    public void OnlyValuesAtRiskCountAsFilledAndOrdinalOnesAreRounded()
    {
        PooledData data = Panels.Spell("00.0 0.1. 01.1 0000", (subject, time) =>
            subject == 0 ? time / 3 : (subject + time) % 3
        );
        FitResult plain = Survival.FitPooled(data, options: Panels.Cpu),
            ordinal = Survival.FitPooled(data, new() { Ordinal = ["x"] }, Panels.Cpu);
        Assert.Equal(new PooledTerm("x", 1, 9, 2), plain.Pooled!.Terms.Single());

        // The measured values at risk sum to 0 + 1 + 2 + 3. The filled ones are 4/7 and 1/2, which round to 1 and 0.
        Assert.Equal((6 + 4 / 7.0 + 0.5) / 9, plain.Coefficients[1].Mean, 1e-14);
        Assert.Equal(7 / 9.0, ordinal.Coefficients[1].Mean, 1e-14);
    }

    [Theory]
    [InlineData("011 010", "falls from 1 to 0")]
    [InlineData("013 000", "a state is 0, 1 or 2")]
    [InlineData("022 012", "--same-interval")]
    [InlineData("000 0.0", "No subject is seen to reach state 1")]
    [InlineData("0 0", "fewer than two visit times")]
    [InlineData("01 0.1 0..1 0...0 0....0 0.....1", "no common schedule: 4 of the 7")]
    [InlineData("0.0 0.1 0.0 0.1 0.0 0.1 0.0 0.1 0.0 0.1 000", "only 1 of 11 subjects in follow-up have a visit at 1")]
    public void BadHistoriesNameTheirCause(string histories, string cause) =>
        Assert.Contains(cause, Refusal(Panels.Spell(histories)));

    [Fact]
    public void BadColumnsAndModelsNameTheirCause()
    {
        PooledData data = Panels.Spell("001 000", (subject, time) => subject + time);
        Assert.Contains("two rows for the visit at 1", Refusal(data with { Times = [0, 1, 1, 0, 1, 2] }));
        Assert.Contains("two rows for the visit planned at 0", Refusal(data, new() { Schedule = [0, 3] }));
        Assert.Contains(
            "never measured for subject '1'",
            Refusal(data with { Covariates = [new("x", [1, 2, 3, double.NaN, double.NaN, double.NaN])] })
        );
        Assert.Contains(
            "is infinite",
            Refusal(data with { Covariates = [new("x", [1, 2, 3, 4, 5, double.PositiveInfinity])] })
        );
        Assert.Contains("weight of subject '0' differs", Refusal(data with { Weights = [1, 2, 2, 1, 1, 1] }));
        Assert.Contains("6 ids but 1 states", Refusal(data with { States = [0] }));
        Assert.Contains("only to two progressions", Refusal(data, new() { SecondCovariates = ["x"] }));
        Assert.Contains("ordinal covariate 'y'", Refusal(data, new() { Ordinal = ["y"] }));
        Assert.Contains("reach state 2", Refusal(data, new() { Progressions = 2 }));
    }

    [Fact]
    public void APlannedScheduleTakesInJitteredVisits()
    {
        PooledData data = Panels.Draw(1, 60, 1, missed: 0),
            jittered = data with { Times = [.. data.Times.Select((time, row) => time + 0.3 * Math.Sin(row))] };
        Assert.Contains("no common schedule", Refusal(jittered));
        Assert.Equal(
            Survival.FitPooled(data, options: Panels.Cpu).Coefficients,
            Survival.FitPooled(jittered, new() { Schedule = [0, 1, 2, 3, 4, 5, 6] }, Panels.Cpu).Coefficients
        );
    }

    [Theory]
    [InlineData("001 000 .00", false, 1, 5)]
    [InlineData("001 000 .00", true, 1, 4)]
    [InlineData("001 000 .11", false, 2, 3)]
    [InlineData("001 000 .11", true, 1, 3)]
    [InlineData("001 000 111 0", false, 1, 3)]
    public void EntrySetsTheIntervalsAtRisk(string histories, bool lateEntry, double events, double survivals) =>
        Assert.Equal(
            Math.Log(events / survivals),
            Survival
                .FitPooled(Panels.Spell(histories), new() { LateEntry = lateEntry }, Panels.Cpu)
                .Coefficients[0]
                .Estimate,
            1e-8
        );

    [Fact]
    public void ASubjectWhoEntersInStateOneInformsOnlyTheSecondProgression() =>
        Panels.Close(
            [Math.Log(1 / 2.0), Math.Log(2 / 3.0)],
            Survival.FitPooled(Panels.Spell("012 000 112 111"), options: Panels.Cpu).Estimates(),
            1e-8
        );

    private static string Refusal(PooledData data, PooledModel? model = null) =>
        Assert.Throws<InputException>(() => Survival.FitPooled(data, model, Panels.Cpu)).Message;
}
