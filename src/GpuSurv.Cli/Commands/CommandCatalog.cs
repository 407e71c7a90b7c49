namespace GpuSurv.Cli;

/// <summary>The one list of the tool's commands, in the order of the help.</summary>
internal static class CommandCatalog
{
    public static IReadOnlyList<ToolCommand> Runnable { get; } =
    [
        new FitCommand(),
        new SelectCommand(),
        new ScreenCommand(),
        new CurveCommand(),
        new PredictCommand(),
        new AssessCommand(),
        new CrossValidateCommand(),
        new SimulateCommand(),
        new StudyCommand(),
        new DesignsCommand(),
        new DevicesCommand(),
        new CompareCommand(),
    ];

    /// <summary>It computes nothing itself: the command that made the shards runs in its place.</summary>
    public static MergeCommand Merge { get; } = new();

    public static IReadOnlyList<CommandSyntax> All { get; } = [.. Runnable, Merge];
}
