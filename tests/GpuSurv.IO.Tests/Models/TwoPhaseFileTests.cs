using GpuSurv.Studies.Scenarios;

namespace GpuSurv.IO.Tests;

public class TwoPhaseFileTests
{
    [Fact]
    public void FitSurvivesItsFile() =>
        ModelFuzz.Check(
            Survival.FitTwoPhase(
                TwoPhaseScenario.Sample(1, ("subjects", 60)),
                new() { Pieces = 2, RatePieces = 2 },
                cancellation: TestContext.Current.CancellationToken
            ),
            cases: 300
        );

    [Fact]
    public void StoredFormatStillPredicts()
    {
        var fit = ModelFile.Load(Repository.File("tests", "GpuSurv.IO.Tests", "Models", "two-phase-format-1.json"));
        var count = fit.Predict([new("x1", [1])], new() { Times = [30] }, TestContext.Current.CancellationToken)
            .Subjects[0]
            .ExpectedCounts[0];
        Assert.Equal(5.75917958, count.Estimate, 1e-7);
        Assert.Equal(6.28518175, count.Upper!.Value, 1e-7);
        Assert.Equal(8, fit.Quadrature!.Nodes);
    }

    [Fact]
    public void CountsKeepWholeSubjectsWithTheirFirstCovariates()
    {
        string path = Path.GetTempFileName();
        try
        {
            File.WriteAllText(
                path,
                "id,time,count,w,x\nb,4,2,3,9\na,1,0,1,5\nc,2,1,1,\nb,2,1,3,7\na,3,4,1,5\nc,3,0,1,\n"
            );
            var file = CountFile.Read(path, new() { Weights = "w" }, ct: TestContext.Current.CancellationToken);
            Assert.Equal(["b", "b", "a", "a"], file.Data.Ids);
            Assert.Equal([2, 4, 1, 3], file.Data.Times);
            Assert.Equal([1, 2, 0, 4], file.Data.Counts[0].Values);
            Assert.Equal([3, 3, 1, 1], file.Data.Weights!);
            Assert.Equal([7, 7, 5, 5], Assert.Single(file.Data.Covariates).Values);
            Assert.Equal(4, file.Summary.RowsUsed);
        }
        finally
        {
            File.Delete(path);
        }
    }
}
