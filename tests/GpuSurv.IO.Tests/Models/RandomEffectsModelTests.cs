using GpuSurv.Studies.Scenarios;

namespace GpuSurv.IO.Tests;

public class RandomEffectsModelTests
{
    [Fact]
    public void A_panel_model_survives_its_file()
    {
        CountData counts = new PanelScenario().Counts(
            new Dictionary<string, string> { ["subjects"] = "25", ["visits"] = "2" },
            seed: 1
        );
        FitResult fit = Survival.FitPanel(counts, new() { SharedCovariates = ["exposed"], Backend = BackendKind.Cpu });
        ModelFuzz.Check(fit);
        FitResult loaded = ModelFile.Load(
            Repository.File("tests", "GpuSurv.IO.Tests", "Models", "format-1-panel.json")
        );
        Assert.All(
            fit.RandomEffects!.PredictCounts(counts, [3]).Zip(loaded.RandomEffects!.PredictCounts(counts, [3])),
            pair => Assert.Equal(pair.First.Values[0], pair.Second.Values[0], 0.01)
        );
    }
}
