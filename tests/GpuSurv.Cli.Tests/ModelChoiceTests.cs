using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;

namespace GpuSurv.Cli.Tests;

/// <summary>Commands, flags, help and refusals follow from what the families declare.</summary>
public sealed class ModelChoiceTests
{
    public static TheoryData<string> Models => [.. FamilyCatalog.All.Select(family => family.Name)];

    [Fact]
    public void Every_family_has_a_front_end() =>
        Assert.Equal(FamilyCatalog.All.Select(family => family.Name), FrontEndCatalog.All.Select(model => model.Name));

    [Fact]
    public void No_view_or_command_is_left_off_its_list()
    {
        static IEnumerable<string> Declared<T>() =>
            typeof(T)
                .Assembly.GetTypes()
                .Where(type => !type.IsAbstract && type.IsSubclassOf(typeof(T)))
                .Select(type => type.Name)
                .Order();
        static IEnumerable<string> Listed(IEnumerable<object> items) =>
            items.Select(item => item.GetType().Name).Order();

        Assert.Equal(Declared<FitView>(), Listed(ViewCatalog.All));
        Assert.Equal(Declared<CommandSyntax>(), Listed(CommandCatalog.All));
    }

    [Theory]
    [MemberData(nameof(Models))]
    public void A_flag_is_taken_exactly_if_the_family_declares_its_feature(string model)
    {
        Family family = FamilyCatalog.Find(model)!;
        foreach (Feature feature in Features.All.Where(feature => FeatureFlags.OfData.HasFlag(feature)))
        {
            Flag flag = FeatureFlags.Of(feature).First();
            string[] words = flag.Value is null ? [flag.Name] : [flag.Name, "absent.csv"];
            string message = ToolRun.Refused(["fit", "absent.csv", "--model", model, .. words]);

            string takers = string.Join(", ", FamilyCatalog.Accepting(feature).Select(other => other.Name));
            string expected = family.Accepts.HasFlag(feature)
                ? "'absent.csv' does not exist"
                : $"choose a model that takes it: {takers}.";
            Assert.Contains(expected, message);
        }
    }

    [Theory]
    [InlineData("fit --model mixed --truncate-left entry", "mixed model, since the sampling would also select")]
    [InlineData("fit --model weibull --pieces 2", "takes it: piecewise, two-phase.")]
    [InlineData("select --model panel", "select does not work with the panel model")]
    [InlineData("screen --model panel --markers absent.bed", "screen does not work with the panel model")]
    public void A_refusal_gives_the_reason_and_the_models_that_serve(string line, string message) =>
        Assert.Contains(message, ToolRun.Refused([.. line.Split(' '), ToolRun.Pbc]));

    [Theory]
    [InlineData("--truncate-right", "For piecewise, weibull.")]
    [InlineData("--solver", "Not for mixed, panel.")]
    [InlineData("--weights", "may be 0.")]
    public void Help_says_which_models_take_a_flag(string flag, string ending) =>
        Assert.EndsWith(ending, Parser.FindCommand("fit").Options.Single(each => each.Name == flag).Help);

    [Fact]
    public void The_Weibull_model_keeps_the_solver_flag_of_the_release()
    {
        string[] fit = ["fit", ToolRun.Pbc, "--covariates", "age", "--model", "weibull"];
        Assert.Equal(ToolRun.Of(fit).Succeeded().Output, ToolRun.Of([.. fit, "--solver", "newton"]).Output);
        Assert.Contains("EM algorithm", ToolRun.Refused([.. fit, "--solver", "em"]));
    }

    [Fact]
    public void Merge_cannot_be_compared() =>
        Assert.Contains("Run it by itself", ToolRun.Refused("compare", "merge", "results", "--backend", "emulator"));
}
