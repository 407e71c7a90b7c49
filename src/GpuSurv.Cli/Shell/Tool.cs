using System.Text.Json.Nodes;
using GpuSurv.Data;
using GpuSurv.IO;

namespace GpuSurv.Cli;

/// <summary>
/// The whole program: parses, runs, prints, writes, and turns every failure into a message and an exit status.
/// </summary>
internal static class Tool
{
    public const string Interrupted = "Interrupted.";
    public const string NothingToShard =
        "This job has nothing to split into shards. "
        + "Bootstrap replicates, a screen's markers and a study's data sets can be split.";

    public static int Run(IReadOnlyList<string> words, Streams streams, CancellationToken cancellation)
    {
        using var status = new StatusLine(streams);
        try
        {
            return Dispatch(words, streams, status, cancellation);
        }
        catch (Exception error)
        {
            while (error is AggregateException { InnerException: { } inner })
                error = inner;
            status.Clear();
            status.WriteLine(Message(error, cancellation));
            return error is InputException ? ExitCode.BadInput : ExitCode.Failed;
        }
    }

    private static string Message(Exception error, CancellationToken cancellation) =>
        error switch
        {
            OperationCanceledException when cancellation.IsCancellationRequested => Interrupted,
            InputException or DeviceException or IOException or UnauthorizedAccessException =>
                $"error: {error.Message}",
            _ when WriteFailure.Cause(error) is { } cause => $"error: {cause}",
            OutOfMemoryException =>
                "error: The job ran out of memory. Use fewer covariates or threads, or a larger machine.",
            _ => $"error: GpuSurv {Product.Version} has failed through a fault of its own. "
                + $"Please report it with these lines.\n{error}",
        };

    private static int Dispatch(
        IReadOnlyList<string> words,
        Streams streams,
        StatusLine status,
        CancellationToken cancellation
    )
    {
        if (Information(words) is { } information)
        {
            streams.Print(information);
            return words.Count == 0 ? ExitCode.BadInput : ExitCode.Done;
        }

        bool merge = words[0] == CommandCatalog.Merge.Name;
        Invocation invocation = merge ? JobOfShards(words) : Parse(words);
        ToolCommand command = merge ? invocation.Command : Parser.FindCommand(words[0]);
        bool quiet = invocation.Has(Flags.Quiet);
        invocation = invocation with
        {
            Cancellation = cancellation,
            Progress = quiet ? null : status,
            Note = quiet ? invocation.Note : status.WriteLine,
        };
        if (!invocation.Has(Flags.Out))
            invocation.Refuse($"without {Flags.Out}", Flags.Overwrite);
        if (JobRecipe.PipedInputs(invocation) > 1)
            throw new InputException("Only one input can be -, which is standard input. Give the others as files.");
        if (command.WrapsCommand)
            invocation.Refuse($"to {command.Name}", [JobFlags.Shard, .. JobFlags.Cluster]);
        if (invocation.Has(JobFlags.Executor))
            return new SlurmExecutor(invocation, streams, status).Run();
        invocation.Refuse($"without {JobFlags.Executor}", JobFlags.Cluster);
        return Execute(command, invocation, merge, streams, status);
    }

    /// <summary>Under a command that wraps another, this is the invocation of that other.</summary>
    private static Invocation Parse(IReadOnlyList<string> words)
    {
        ToolCommand first = Parser.FindCommand(words[0]);
        if (!first.WrapsCommand)
            return Parser.Parse(first, [.. words.Skip(1)]) with { Words = words };
        if (words.Count == 1 || words[1].StartsWith('-') || Parser.FindSyntax(words[1]).WrapsCommand)
        {
            throw new InputException(
                $"{first.Name} needs another command right after it. For example: {first.Example}"
            );
        }
        return Parser.Parse(Parser.FindCommand(words[1]), [.. words.Skip(2)]) with { Words = words };
    }

    private static Invocation JobOfShards(IReadOnlyList<string> words)
    {
        Arguments merge = Parser.Read(CommandCatalog.Merge, [.. words.Skip(1)]);
        merge.Refuse("to merge, which writes into the shards' folder", Flags.Out);
        return JobRecipe.Replay(merge);
    }

    private static int Execute(
        ToolCommand command,
        Invocation invocation,
        bool merge,
        Streams streams,
        StatusLine status
    )
    {
        if (invocation.Progress is not null)
            status.Begin("Working");
        var folder = ResultFolder.Open(command, invocation);
        using var store = new JobProgressStore(command, invocation, merge);
        try
        {
            var outcome = command.Run(invocation with { Checkpoint = store.Checkpoint });
            invocation.Cancellation.ThrowIfCancellationRequested();
            if (invocation.Has(JobFlags.Shard) && outcome.Converged)
                throw new InputException(NothingToShard);

            // A fit that fails has no replicates. Every shard then says why, but none may write to the folder that they
            // share.
            Publish(outcome, invocation, invocation.Has(JobFlags.Shard) ? null : folder, streams, status);
            store.Checkpoint?.Delete();
            if (outcome.Failure is { } failure)
                throw new DeviceException(failure);
            return outcome.Converged ? ExitCode.Done : ExitCode.NotConverged;
        }
        catch (InputException)
        {
            // A misread table is often why a model refuses its data.
            foreach (string warning in invocation.InputWarnings.Distinct())
                status.WriteLine($"warning: {warning}");
            throw;
        }
        catch (ShardCompleteException complete)
        {
            status.Clear();
            (int index, int count) = store.Checkpoint!.Shard!.Value;
            if (invocation.Has(Flags.Json))
                streams.Print(new JsonObject { ["shard"] = index, ["shards"] = count });
            else
                streams.Print($"{complete.Message}\n");
            return ExitCode.Done;
        }
    }

    /// <summary>The version or the help, if the words ask for one.</summary>
    private static string? Information(IReadOnlyList<string> words)
    {
        if (words.Contains("--version"))
            return $"{Product.Version}\n";
        if (words.Count > 0 && words[0] != "help" && !words.Any(Parser.IsHelp))
            return null;
        string? name = words.FirstOrDefault(word => word != "help" && !Parser.IsHelp(word));
        return Parser.Help(name is null ? null : Parser.FindSyntax(name));
    }

    // The result is printed before any file is written, so that a full disk does not lose a long job.
    private static void Publish(
        Outcome outcome,
        Invocation invocation,
        ResultFolder? folder,
        Streams streams,
        StatusLine status
    )
    {
        var json = invocation.Has(Flags.Json) || folder is not null ? outcome.WholeJson() : null;
        string? text = invocation.Has(Flags.Json) ? null : outcome.WholeText();
        folder?.RequireUnforeseen(outcome);
        status.Clear();
        if (text is null)
            streams.Print(json!);
        else
            streams.Print(outcome.Converged ? text : $"NOT CONVERGED: do not report these numbers.\n\n{text}");
        foreach (string warning in outcome.Warnings)
            status.WriteLine($"warning: {warning}");
        if (!outcome.Converged)
            status.WriteLine("error: The fit did not converge. Its results are marked, and must not be reported.");
        if (folder is not null && invocation.Progress is not null)
            status.Begin("Writing the results");
        folder?.Write(outcome, json!, status);
    }
}
