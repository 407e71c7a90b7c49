namespace GpuSurv.Cli;

/// <summary>
/// Stands for the job that its folder's shards came from: <see cref="Tool"/> runs that job in its place, on their
/// results.
/// </summary>
internal sealed class MergeCommand : CommandSyntax
{
    public override string Name => "merge";

    public override string Summary => "Join the shards of a job, and write its results into their folder.";

    public override string Example => "gpusurv merge results";

    public override IReadOnlyList<Operand> Operands => [new("DIR", "The --out folder of the shards.")];

    public override IEnumerable<Flag> Options =>
        [
            Flags.Backend with
            {
                Help = "Default: that of the shards' command.",
            },
            Flags.Device,
            Flags.Doubles,
            Flags.Threads,
            JobFlags.DeviceMemory,
        ];
}
