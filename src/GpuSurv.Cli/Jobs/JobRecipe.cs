using System.Text.Json;
using System.Text.Json.Nodes;
using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli;

/// <summary>What a saved job was: a fingerprint of its data and options, and the command that runs it again.</summary>
internal static class JobRecipe
{
    // Every shard takes the fingerprint, so a larger file is known by its size and time instead of being read through.
    private const long LargestChecksummed = 64 << 20;

    private static readonly Flag[] Placement = [JobFlags.Shard, .. JobFlags.Cluster];
    private static readonly Flag[] Incidental =
    [
        .. Flags.Output,
        Flags.Threads,
        Flags.Backend,
        Flags.Device,
        Flags.Doubles,
        Flags.Floats,
        JobFlags.DeviceMemory,
        .. Placement,
    ];

    public static LogHeader Header(Invocation invocation, (int Index, int Count)? shard)
    {
        var recipe = new JsonObject
        {
            ["folder"] = Environment.CurrentDirectory,
            ["words"] = new JsonArray([.. Words(invocation, Placement).Select(word => (JsonNode)word)]),
        };
        return new(Identity(invocation), recipe.ToJsonString(), shard?.Index ?? 0, shard?.Count ?? 0);
    }

    /// <summary>A line for the command, each option that shapes the results, and each input file's contents.</summary>
    public static string Identity(Invocation invocation)
    {
        (string Name, string Path)[] inputs = [.. Inputs(invocation)];
        bool IsInput(string name) => Array.Exists(inputs, input => input.Name == name);
        List<string> lines = [];
        foreach ((string name, string value) in invocation.Values)
        {
            if (!IsInput(name) && !Array.Exists(Incidental, flag => flag.Name == name))
                lines.Add($"{name}: {JsonEncodedText.Encode(value)}");
        }

        foreach ((Operand operand, string word) in invocation.Command.Operands.Zip(invocation.Operands))
        {
            if (!IsInput(operand.Name))
                lines.Add($"{operand.Name}: {word}");
        }

        foreach (IGrouping<string, string> paths in inputs.GroupBy(input => input.Name, input => input.Path))
        {
            IEnumerable<string> fingerprints = paths.SelectMany(Parts).Select(Fingerprint);
            lines.Add($"the {paths.Key} file: {string.Join(' ', fingerprints)}");
        }

        lines.Sort(StringComparer.Ordinal);
        return string.Join('\n', lines.Prepend($"the command: {invocation.Command.Name}"));
    }

    /// <summary>
    /// Whether every input is a plain file, whose contents can be told from another's. A pipe is not.
    /// </summary>
    public static bool CanIdentify(Invocation invocation) =>
        PipedInputs(invocation) == 0
        && Inputs(invocation).SelectMany(input => Parts(input.Path)).All(file => file.Exists && file.Length > 0);

    /// <summary>How many of the inputs are named as standard input.</summary>
    public static int PipedInputs(Invocation invocation) =>
        Inputs(invocation).Count(input => input.Path == StandardInput.Word);

    /// <summary>The words as typed, less some flags and their values.</summary>
    public static List<string> Words(Invocation invocation, IReadOnlyList<Flag> without)
    {
        List<string> kept = [];
        for (int k = 0; k < invocation.Words.Count; k++)
        {
            string word = invocation.Words[k];
            Flag? dropped = without.FirstOrDefault(flag => flag.Name == word.Split('=', ':')[0]);
            bool valueFollows = dropped?.Value is not null && word == dropped.Name;
            if (dropped is null)
                kept.Add(word);
            else if (valueFollows)
                k++;
        }

        return kept;
    }

    /// <summary>The job whose shards are in merge's folder, with merge's own choices of output and back end.</summary>
    public static Invocation Replay(Arguments merge)
    {
        string folder = merge.Operands[0];
        (string home, string[] words) = Read(
            ShardSet.Job(folder, ShardSet.Survey(folder, whole: false)).Recipe,
            folder
        );
        Invocation job = Parser.Parse(Parser.FindCommand(words[0]), words[1..]) with { Words = words };
        if (!JobFlags.AppliesTo(job.Command))
        {
            throw new InputException(
                $"The shards in {folder} name the command {job.Command.Name}, which has no shards."
            );
        }

        // Relative paths count from where the shards ran, if the files are still there.
        string Locate(string path) =>
            home != Environment.CurrentDirectory && Parts(Path.Combine(home, path)).Any()
                ? Path.Combine(home, path)
                : path;
        foreach (Flag flag in FileFlags(job))
            job = job.With(flag, Locate(job.Text(flag)!));
        if (job.Text(MarkerInput.Markers) is { } markers && home != Environment.CurrentDirectory)
            job = job.With(MarkerInput.Markers, MarkerList.Locate(markers, home));
        foreach (Flag flag in (Flag[])[Flags.Json, Flags.Quiet, Flags.Overwrite, Flags.Threads, Flags.Device])
            job = job.With(flag, merge.Text(flag));
        job = OnDevicesOf(merge, job);
        job = job.With(Flags.Out, folder) with
        {
            Operands = [.. job.Operands.Select((word, k) => IsFile(job.Command.Operands[k]) ? Locate(word) : word)],
        };
        RequireInputs(job);
        return job;
    }

    /// <summary>The files that --markers stands for; none without it.</summary>
    public static string[] MarkerFiles(Invocation invocation) =>
        invocation.Text(MarkerInput.Markers) is { } value ? MarkerList.Paths(value) : [];

    public static void RequireInputs(Invocation invocation)
    {
        if (PipedInputs(invocation) > 0)
        {
            throw new InputException(
                "Every shard and the merge read the job's inputs. Save standard input as a file, and name that."
            );
        }
        if (Inputs(invocation).FirstOrDefault(input => !Parts(input.Path).Any()) is { Path: { } absent })
        {
            throw new InputException(
                $"There is no file {absent}. Every shard and the merge read the job's input files."
            );
        }
        if (!CanIdentify(invocation))
        {
            throw new InputException(
                "An input is empty or is a pipe. "
                    + "Every shard and the merge read the job's inputs, so they must be plain files."
            );
        }
    }

    /// <summary>The job with merge's choices of back end, precision and memory, where it makes any.</summary>
    private static Invocation OnDevicesOf(Arguments merge, Invocation job)
    {
        foreach (Flag flag in new[] { Flags.Backend, Flags.Doubles, JobFlags.DeviceMemory }.Where(merge.Has))
            job = job.With(flag, merge.Text(flag));
        return merge.Has(Flags.Doubles) ? job.With(Flags.Floats, null) : job;
    }

    private static (string Home, string[] Words) Read(string recipe, string folder)
    {
        try
        {
            JsonNode node = JsonNode.Parse(recipe)!;
            return (
                node["folder"]!.GetValue<string>(),
                [.. node["words"]!.AsArray().Select(word => word!.GetValue<string>())]
            );
        }
        catch (JsonException error)
        {
            throw new InputException(
                $"The shards in {folder} were made through the library. Merge them there, with Checkpoint.Merge.",
                error
            );
        }
    }

    private static bool IsFile(Operand operand) => operand.Name != "DESIGN";

    private static IEnumerable<Flag> FileFlags(Invocation invocation) =>
        invocation
            .Command.Options.Where(flag => flag.Value is "FILE" or "MODEL" && invocation.Has(flag))
            .DistinctBy(flag => flag.Name);

    private static IEnumerable<(string Name, string Path)> Inputs(Invocation invocation) =>
        [
            .. invocation
                .Command.Operands.Zip(invocation.Operands)
                .Where(pair => IsFile(pair.First))
                .Select(pair => (pair.First.Name, pair.Second)),
            .. FileFlags(invocation).Select(flag => (flag.Name, invocation.Text(flag)!)),
            .. MarkerFiles(invocation).Select(path => (MarkerInput.Markers.Name, path)),
        ];

    /// <summary>A file and those that are read with it, with links followed.</summary>
    public static IEnumerable<FileInfo> Parts(string path) =>
        RelativesFile.CompanionOf(path) is { } companion
            ? MarkerPaths.Parts(path).Concat(MarkerPaths.Parts(companion))
            : MarkerPaths.Parts(path);

    private static string Fingerprint(FileInfo file) =>
        file.Length > LargestChecksummed
            ? $"{file.Length}@{file.LastWriteTimeUtc:s}"
            : FileIdentity.Fingerprint(file.FullName);
}
