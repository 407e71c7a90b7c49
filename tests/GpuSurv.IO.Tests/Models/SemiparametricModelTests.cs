namespace GpuSurv.IO.Tests;

public sealed class SemiparametricModelTests
{
    private static readonly Cohort Rows = new(
        [.. Enumerable.Range(0, 80).Select(i => i * 7 % 3 + 0.0)],
        [.. Enumerable.Range(0, 80).Select(i => i * 7 % 3 + 1.0)],
        [new("x", [.. Enumerable.Range(0, 80).Select(i => Math.Sin(i))])]
    );

    [Fact]
    public void AChosenTransformationSurvivesTheFile() =>
        ModelFuzz.Check(
            Survival.Fit(
                Rows,
                new()
                {
                    Model = new TransformationModel
                    {
                        Transforms = [Transform.ProportionalOdds, Transform.BoxCox(0.5)],
                    },
                }
            )
        );

    [Fact]
    public void SharedCoefficientsAndAStratumThatLacksATypeSurviveTheFile()
    {
        IEnumerable<int> rows = Enumerable.Range(0, Rows.Left.Count);
        Cohort cohort = Rows with
        {
            Covariates = [.. Rows.Covariates, new("z", [.. rows.Select(i => Math.Cos(3 * i))])],
            EventTypes = [.. rows.Select(i => $"t{i % 2}")],
            Clusters = [.. rows.Select(i => $"{i / 2}")],
            Strata = [.. rows.Select(i => i % 4 == 0 ? "one type" : "both")],
        };
        ModelFuzz.Check(Survival.Fit(cohort, new() { Model = new MarginalModel { SharedCovariates = ["z"] } }));
    }

    [Fact]
    public void AMarginalModelSurvivesTheFile() =>
        ModelFuzz.Check(
            Survival.Fit(
                Rows with
                {
                    EventTypes = [.. Rows.Left.Select((_, i) => $"t{i % 2}")],
                    Clusters = [.. Rows.Left.Select((_, i) => $"{i / 2}")],
                },
                new() { Model = new MarginalModel() }
            )
        );
}
