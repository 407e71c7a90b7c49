using GpuSurv.Catalog;
using GpuSurv.Contracts;
using GpuSurv.Data;
using GpuSurv.IO;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Cli;

/// <summary>Turns the flags that name columns into <see cref="ReadOptions"/>, and reads the data file.</summary>
internal static class CohortInput
{
    public static readonly Operand Operand = new(
        "DATA",
        "A table of intervals or of visits: CSV, TSV, text, gzip, xlsx or Parquet."
    );

    private static readonly (string, MissingPolicy)[] Policies =
    [
        ("drop", MissingPolicy.Drop),
        ("mean", MissingPolicy.Mean),
        ("refuse", MissingPolicy.Refuse),
    ];

    /// <summary>Applies every flag that describes the data file.</summary>
    public static ReadOptions Options(Invocation invocation)
    {
        var options = new ReadOptions
        {
            Left = invocation.Text(Flags.Left),
            Right = invocation.Text(Flags.Right),
            Id = invocation.Text(Flags.Id),
            Time = invocation.Text(Flags.Time),
            State = invocation.Text(Flags.State),
            Count = invocation.Text(Flags.Count),
            Origin = invocation.Text(Flags.Origin),
            Covariates = invocation.List(Flags.Covariates),
            Exclude = invocation.List(Flags.Exclude) ?? [],
            Categorical = invocation.List(Flags.Categorical) ?? [],
            Missing = invocation.Choice(Flags.Missing, Policies) ?? MissingPolicy.Drop,
            Weights = invocation.Text(Flags.Weights),
            SamplingWeights = invocation.Text(Flags.SamplingWeights),
            Cluster = invocation.Text(Flags.Cluster),
            Strata = invocation.List(Flags.Strata) ?? [],
            Offset = invocation.Text(Flags.Offset),
            History = invocation.Text(Flags.History),
            EventType = invocation.Text(Flags.EventType),
            TruncateLeft = invocation.Text(Flags.TruncateLeft),
            TruncateRight = invocation.Text(Flags.TruncateRight),
            FoldColumn = invocation.Text(Flags.FoldColumn),
        };
        return LayoutFlags.Apply(invocation, JoinFlags.Apply(invocation, options));
    }

    /// <summary>The options for a table of subjects to predict for.</summary>
    public static ReadOptions OfNewSubjects(Invocation invocation)
    {
        IReadOnlyList<string> codes = invocation.List(LayoutFlags.MissingCode) ?? [];
        return JoinFlags.Apply(invocation, new() { Id = invocation.Text(Flags.Id), MissingCodes = codes });
    }

    /// <summary>Says what a file held, and keeps its warnings in case no result comes to carry them.</summary>
    public static void Announce(Invocation invocation, ReadSummary summary)
    {
        invocation.Note(DataView.Sentence(summary));
        invocation.InputWarnings.AddRange(summary.Warnings);
        invocation.Checkpoint?.RequireSameReading(summary.Rereading & ~Harmless(invocation, summary));
    }

    /// <summary>Reads the first operand, and says on standard error what it held.</summary>
    public static CohortData Read(Invocation invocation, ReadOptions? options = null)
    {
        options ??= Options(invocation);
        if (invocation.Has(Flags.Left) || invocation.Has(Flags.Right))
        {
            invocation.Refuse(
                $"to a file of intervals, which {Flags.Left} and {Flags.Right} describe",
                Flags.Time,
                Flags.State,
                Flags.Count
            );
        }
        var file = CohortFile.Read(invocation.Operands[0], options, invocation.Cancellation);
        Announce(invocation, file.Summary);
        return new(file.Cohort, file.Summary, file.Labels);
    }

    /// <summary>Another reading of the ids changes no number, unless the job matches or groups rows by them.</summary>
    private static Rereading Harmless(Invocation invocation, ReadSummary summary)
    {
        if (invocation.Has(MarkerInput.Markers) || invocation.Has(Flags.History))
            return Rereading.None;

        // A model of several event types joins a subject's rows by their id, unless it is given clusters.
        Family? family = FamilyCatalog.Find(invocation.Text(Flags.Model)?.ToLowerInvariant() ?? "");
        bool idsAreClusters = family?.Accepts.HasFlag(Feature.EventTypes) == true && !invocation.Has(Flags.Cluster);
        return summary.FromVisits || idsAreClusters ? Rereading.PaddedIds : Rereading.PaddedIds | Rereading.PlinkIds;
    }
}
