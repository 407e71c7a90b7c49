using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>The whole program: parses, runs, prints, writes, and turns every failure into a message and an exit status.</summary>
internal static class Tool
{
    public const string Interrupted = "Interrupted.";

    public static int Run(IReadOnlyList<string> words, Streams streams, CancellationToken cancellation)
    {
        var status = new StatusLine(streams);
        try
        {
            return Dispatch(words, streams, status, cancellation);
        }
        catch (Exception error)
        {
            while (error is AggregateException { InnerException: { } inner })
                error = inner;
            status.WriteLine(error switch
            {
                OperationCanceledException when cancellation.IsCancellationRequested => Interrupted,
                InputException or IOException or UnauthorizedAccessException => $"error: {error.Message}",
                OutOfMemoryException => "error: The job ran out of memory. Use fewer covariates or threads, or a larger machine.",
                _ => $"error: GpuSurv {Product.Version} has failed through a fault of its own. Please report it with these lines.\n{error}",
            });
            return error is InputException ? ExitCode.BadInput : ExitCode.Failed;
        }
    }

    private static int Dispatch(IReadOnlyList<string> words, Streams streams, StatusLine status, CancellationToken cancellation)
    {
        if (Information(words) is { } information)
        {
            streams.Print(information);
            return words.Count == 0 ? ExitCode.BadInput : ExitCode.Done;
        }

        var command = Parser.FindCommand(words[0]);
        if (command.WrapsCommand && (words.Count == 1 || words[1].StartsWith('-') || Parser.FindCommand(words[1]).WrapsCommand))
            throw new InputException($"{command.Name} needs another command right after it. For example: {command.Example}");
        int skip = command.WrapsCommand ? 2 : 1;
        var invocation = Parser.Parse(Parser.FindCommand(words[skip - 1]), [.. words.Skip(skip)]);
        bool quiet = invocation.Has(Flags.Quiet);
        invocation = invocation with
        {
            Words = words,
            Cancellation = cancellation,
            Progress = quiet || !streams.ErrorIsTerminal ? null : status,
            Note = quiet ? _ => { } : status.WriteLine,
        };

        var folder = ResultFolder.Open(command, invocation);
        var outcome = command.RunExtended(invocation);
        cancellation.ThrowIfCancellationRequested();
        status.Clear();
        Publish(outcome, invocation, folder, streams, status);
        return outcome.Converged ? ExitCode.Done : ExitCode.NotConverged;
    }

    private static string? Information(IReadOnlyList<string> words)
    {
        if (words.Contains("--version"))
            return $"{Product.Version}\n";
        if (words.Count > 0 && words[0] != "help" && !words.Any(Parser.IsHelp))
            return null;
        return Parser.Help(words.FirstOrDefault(word => word != "help" && !Parser.IsHelp(word)) is { } name ? Parser.FindCommand(name) : null);
    }

    // The result is printed before any file is written, so that a full disk does not lose a long job.
    private static void Publish(Outcome outcome, Invocation invocation, ResultFolder? folder, Streams streams, StatusLine status)
    {
        var json = invocation.Has(Flags.Json) || folder is not null ? outcome.Json() : null;
        if (invocation.Has(Flags.Json))
            StrictJson.Write(json!, streams.Output);
        else
            streams.Print(outcome.Converged ? outcome.Text() : $"NOT CONVERGED: do not report these numbers.\n\n{outcome.Text()}");
        streams.Output.Flush();
        foreach (string warning in outcome.Warnings)
            status.WriteLine($"warning: {warning}");
        if (!outcome.Converged)
            status.WriteLine("error: The fit did not converge. Its results are marked, and must not be reported.");
        folder?.Write(outcome, json!, status);
    }
}
