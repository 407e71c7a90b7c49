using GpuSurv.Families.Effects;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.IO.Tests;

public class StratifiedEffectsModelTests
{
    [Fact]
    public void A_stratum_of_a_panel_model_predicts_the_same_after_loading()
    {
        var settings = new Dictionary<string, string>
        {
            ["subjects"] = "24",
            ["visits"] = "2",
            ["exposure"] = "0",
        };
        PanelCounts all = PanelCounts.From(new PanelScenario().Counts(settings, seed: 1));
        PanelCounts counts = all with
        {
            // Nobody in the odd stratum is observed for the second type.
            Visits = [.. all.Visits.Where(visit => visit.Subject % 2 == 0 || visit.Type == "1")],
            Strata = [.. all.Ids.Select((_, subject) => subject % 2 == 0 ? "even" : "odd")],
            Offset = new("score", [.. all.Ids.Select((_, subject) => 5 + Math.Sin(subject))]),
        };
        FitResult fit = Survival.FitPanel(counts.ByVisit(), new() { Robust = true, Backend = BackendKind.Cpu });
        ModelFuzz.Check(fit);

        FitResult loaded = ModelFile.Parse(ModelFuzz.Text(fit), "model.json");
        Assert.Equal(fit.Sandwich, loaded.Sandwich);
        CountData subject = new(["s"], [1], [new("1", [2])], [new("x1", [1]), new("x2", [0]), new("score", [6])]);
        double[] Predicted(FitResult model, string stratum) =>
            [.. model.ForStratum(stratum).RandomEffects!.PredictCounts(subject, [3]).Select(row => row.Values[0])];
        Assert.Equal(Predicted(fit, "even"), Predicted(loaded, "even"));
        Assert.Equal(Predicted(fit, "odd"), Predicted(loaded, "odd"));
        Assert.Equal([true, false], Predicted(loaded, "odd").Select(value => value > 0));
        Assert.Equal(
            fit.ForStratum("odd").RandomEffects!.Baselines[0].Values,
            loaded.ForStratum("odd").RandomEffects!.Baselines[0].Values
        );
    }
}
