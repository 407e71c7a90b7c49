using System.CommandLine;
using System.CommandLine.Help;

namespace GpuSurv.Cli;

/// <summary>
/// Turns words into an <see cref="Invocation"/>, or into help. Only the named command's flags are built.
/// </summary>
internal static class Parser
{
    public static bool IsHelp(string word) => word is "--help" or "-h" or "-?";

    public static CommandSyntax FindSyntax(string name)
    {
        string choices = string.Join(", ", CommandCatalog.All.Select(command => command.Name));
        return CommandCatalog.All.FirstOrDefault(command => command.Name == name)
            ?? throw new InputException($"There is no command '{name}'. Choose from {choices}.");
    }

    public static ToolCommand FindCommand(string name)
    {
        CommandSyntax syntax = FindSyntax(name);
        return CommandCatalog.Runnable.FirstOrDefault(command => command == syntax)
            ?? throw new InputException($"{name} cannot be part of another command. Run it by itself.");
    }

    public static Invocation Parse(ToolCommand command, IReadOnlyList<string> words)
    {
        Arguments arguments = Read(command, words);
        return new(command, arguments.Operands, arguments.Values);
    }

    public static Arguments Read(CommandSyntax command, IReadOnlyList<string> words)
    {
        var syntax = Syntax(command);
        syntax.TreatUnmatchedTokensAsErrors = false;
        var parsed = syntax.Parse(
            MarkerList.JoinWords(words),
            new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        var operandTokens = syntax.Arguments.SelectMany(argument => parsed.GetResult(argument)?.Tokens ?? []);
        string[] operands = [.. operandTokens.Select(token => token.Value)];
        if (operands.Concat(parsed.UnmatchedTokens).FirstOrDefault(LooksLikeFlag) is { } unknown)
            throw UnknownFlag(command, unknown.Split('=')[0]);

        Dictionary<string, string> values = FlagValues(syntax, parsed);
        if (parsed.UnmatchedTokens is [var extra, ..])
        {
            throw new InputException(
                $"'{extra}' is one word too many. Lists take commas and no spaces, and globs need quotes, as in 'x*'."
            );
        }
        if (operands.Length < command.Operands.Count)
        {
            throw new InputException(
                $"{command.Name} needs {command.Operands[operands.Length].Name}. For example: {command.Example}"
            );
        }
        if (parsed.Errors is [var error, ..])
            throw new InputException(error.Message);
        return new(operands, values);
    }

    public static string Help(CommandSyntax? command)
    {
        var root = new Command("gpusurv", "Regression and marker selection for interval-censored event times.")
        {
            new HelpOption { Recursive = true },
        };
        if (command is null)
        {
            root.Add(new Option<bool>("--version") { Description = "Show the version." });
            foreach (var each in CommandCatalog.All)
                root.Add(new Command(each.Name, each.Summary));
        }
        else
        {
            root.Add(Syntax(command));
        }
        using var text = new StringWriter { NewLine = "\n" };
        root.Parse(command is null ? ["--help"] : [command.Name, "--help"]).Invoke(new() { Output = text });
        string more = command is null ? "\n'gpusurv COMMAND --help' lists a command's flags.\n" : "";
        return $"{text.ToString().TrimEnd()}\n\nExample:\n  {(command ?? FindCommand("select")).Example}\n{more}";
    }

    private static Dictionary<string, string> FlagValues(Command syntax, ParseResult parsed)
    {
        var values = new Dictionary<string, string>();
        foreach (var option in syntax.Options)
        {
            if (parsed.GetResult(option) is not { Implicit: false } given)
                continue;
            if (given.IdentifierTokenCount > 1)
                throw new InputException($"{option.Name} is given twice. Give it once; lists take commas.");
            if (option is Option<string> && (given.Tokens.Count == 0 || LooksLikeFlag(given.Tokens[0].Value)))
                throw new InputException($"{option.Name} needs a value: {option.Name} {option.HelpName}.");
            values[option.Name] = given.Tokens is [var token] ? token.Value : "";
        }
        return values;
    }

    private static Command Syntax(CommandSyntax command)
    {
        var syntax = new Command(command.Name, command.Summary);
        foreach (var operand in command.Operands)
            syntax.Add(new Argument<string>(operand.Name) { Description = operand.Help });
        foreach (var flag in command.AllOptions)
        {
            Option option = flag.Value is null
                ? new Option<bool>(flag.Name) { Arity = ArgumentArity.Zero }
                : new Option<string>(flag.Name) { HelpName = flag.Value };
            option.Description = flag.Help;
            syntax.Add(option);
        }
        return syntax;
    }

    private static bool LooksLikeFlag(string word) => word.StartsWith("--", StringComparison.Ordinal);

    private static InputException UnknownFlag(CommandSyntax command, string name)
    {
        var owners = CommandCatalog.All.Where(other => other.AllOptions.Any(flag => flag.Name == name));
        string names = string.Join(", ", owners.Select(owner => owner.Name));
        if (names.Length > 0)
            return new($"{name} does not apply to {command.Name}. It belongs to {names}.");

        // The two dashes and three letters.
        const int TellingPrefix = 5;
        int SharedPrefix(Flag flag) => flag.Name.AsSpan().CommonPrefixLength(name);
        Flag nearest = command.AllOptions.MaxBy(SharedPrefix)!;
        string guess = SharedPrefix(nearest) >= TellingPrefix ? $" Did you mean {nearest}?" : "";
        return new($"There is no flag {name}.{guess} See 'gpusurv {command.Name} --help'.");
    }
}
