namespace GpuSurv.Tests;

public sealed class PooledStudyTests
{
    [Theory]
    [InlineData("pooled")]
    [InlineData("pooled-two")]
    public void ExactFillingLeavesNoBiasAndPowerRisesAwayFromTheTruth(string design)
    {
        var settings = new Dictionary<string, string>
        {
            ["subjects"] = "200",
            ["noise"] = "0",
            ["spread"] = "0.4",
        };
        StudyResult study = Simulation.Study(
            design,
            new()
            {
                Backend = BackendKind.Cpu,
                DataSets = 40,
                Settings = settings,
            }
        );
        Assert.All(study.Tables[0].Rows, row =>
            Assert.InRange(row.Figures[1].Value, -4 * row.Figures[1].Error!.Value, 4 * row.Figures[1].Error!.Value)
        );
        var power = study.Tables[2].Rows.ToDictionary(row => row.Labels[0], row => row.Figures[0].Value);
        Assert.Equal(1 - study.Tables[0].Rows[0].Figures[4].Value, power["0"], 1e-12);
        Assert.True(Math.Min(power["-1"], power["1"]) > power["0"] + 0.4);
    }
}
