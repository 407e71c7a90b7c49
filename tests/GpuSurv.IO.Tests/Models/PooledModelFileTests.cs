namespace GpuSurv.IO.Tests;

public sealed class PooledModelFileTests
{
    private static readonly string Fixture = Repository.File(
        "tests",
        "GpuSurv.IO.Tests",
        "Models",
        "format-1-pooled.json"
    );

    [Fact]
    public void AStoredModelStillPredicts()
    {
        // At x = 2 the first log odds are log(1/3) + log 3 = 0, and the second log(1/3).
        FitResult fit = ModelFile.Load(Fixture);
        double Free(int progression) =>
            fit.PredictPooled(["a"], [0], [new("x", [2])], new() { Times = [12] }, progression)
                .Subjects[0]
                .Survival[0]
                .Estimate;
        Assert.Equal(1 / 4.0, Free(1), 1e-12);
        Assert.Equal(1 - 1 / 8.0, Free(2), 1e-12);
        Assert.Equal([0, 1, 2], fit.Pooled!.Terms.Single().Levels!);
    }

    [Fact]
    public void ItSurvivesARoundTripAndDamage() => ModelFuzz.Check(ModelFile.Load(Fixture));
}
