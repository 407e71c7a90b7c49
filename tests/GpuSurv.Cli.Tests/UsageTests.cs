namespace GpuSurv.Cli.Tests;

public sealed class UsageTests
{
    public static TheoryData<string> Commands => [.. CommandCatalog.All.Select(command => command.Name)];

    [Theory]
    [MemberData(nameof(Commands))]
    public void Help_lists_every_flag_and_an_example_that_parses(string name)
    {
        var command = Parser.FindSyntax(name);
        string help = ToolRun.Of(name, "--help").Succeeded().Output;
        Assert.All(command.AllOptions, flag => Assert.Contains(flag.Name, help));
        Assert.Contains($"Example:\n  gpusurv {name}", help);
        Assert.Contains(command.Summary[..20], ToolRun.Of("--help").Succeeded().Output);

        string[] words = [.. command.Example.Split(' ').Skip(command.WrapsCommand ? 2 : 1)];
        Assert.Equal(
            words.Count(word => word.StartsWith("--", StringComparison.Ordinal)),
            Parser.Read(Parser.FindSyntax(words[0]), words[1..]).Values.Count
        );
    }

    [Fact]
    public void No_words_give_help_and_a_usage_error()
    {
        var run = ToolRun.Of();
        Assert.Equal((ExitCode.BadInput, ToolRun.Of("help").Output), (run.Exit, run.Output));
    }

    [Fact]
    public void The_version_is_plain() =>
        Assert.Matches(@"^\d+\.\d+\.\d+\n$", ToolRun.Of("--version").Succeeded().Output);

    [Theory]
    [InlineData("fitt DATA", "There is no command 'fitt'")]
    [InlineData("fit", "fit needs DATA")]
    [InlineData("fit absent.csv", "absent.csv")]
    [InlineData("fit DATA --covariates age albumin", "'albumin' is one word too many")]
    [InlineData("fit DATA --covariate age", "Did you mean --covariates?")]
    [InlineData("fit DATA --covariates agee", "Did you mean 'age'?")]
    [InlineData("fit DATA --cuts", "--cuts needs a value")]
    [InlineData("fit DATA --cuts --json", "--cuts needs a value")]
    [InlineData("fit DATA --cuts 1 --cuts 2", "--cuts is given twice")]
    [InlineData("fit DATA --cuts 1;2", "--cuts needs a finite number")]
    [InlineData("fit DATA --pieces 2.5", "--pieces needs a whole number")]
    [InlineData("fit DATA --bootstrap 99999999999", "out of range")]
    [InlineData("fit DATA --backend gpu", "Choose from auto, cpu, cuda, opencl, emulator")]
    [InlineData("fit DATA --model cox", "--model cannot be 'cox'")]
    [InlineData("fit DATA --out DATA", "is a file, not a folder")]
    [InlineData("select DATA --unpenalized z*", "--unpenalized 'z*' matches no covariate")]
    public void A_mistake_gets_its_own_message(string line, string message) => Assert.Contains(message, Refused(line));

    [Theory]
    [InlineData("fit DATA --penalty lasso")]
    [InlineData("fit DATA --model weibull --cuts 2")]
    [InlineData("fit DATA --cuts 2 --pieces 3")]
    [InlineData("fit DATA --left left --time age")]
    [InlineData("select DATA --alpha 0.5")]
    [InlineData("select DATA --gamma 3")]
    [InlineData("select DATA --groups age")]
    [InlineData("select DATA --penalty scad --one-step")]
    [InlineData("select DATA --lambda 0.1 --tune aic")]
    [InlineData("select DATA --tune bic --folds 3")]
    [InlineData("select DATA --fold-column stage --folds 3")]
    [InlineData("select DATA --retune")]
    [InlineData("curve DATA --covariates age")]
    [InlineData("curve DATA --level 0.9")]
    [InlineData("devices --seed 1")]
    public void A_flag_that_would_be_ignored_is_an_error(string line) =>
        Assert.Contains($"{line.Split(' ').Last(word => word[0] == '-')} does not apply", Refused(line));

    [Fact]
    public void Values_may_be_empty_negative_or_joined_by_an_equals_sign()
    {
        var invocation = Parser.Parse(
            Parser.FindCommand("fit"),
            ["--covariates", "", "@data.csv", "--open-code", "-1", "--cuts=1, 2"]
        );
        Assert.Equal(["@data.csv"], invocation.Operands);
        Assert.Equal([], invocation.List(Flags.Covariates));
        Assert.Equal(-1, invocation.Number(Flags.OpenCode));
        Assert.Equal([1, 2], invocation.Numbers(Flags.Cuts));
    }

    private static string Refused(string line) =>
        ToolRun.Refused([.. line.Split(' ').Select(word => word == "DATA" ? ToolRun.Pbc : word)]);
}
