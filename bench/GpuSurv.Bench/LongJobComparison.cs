namespace GpuSurv.Bench;

internal sealed class LongJobComparison : Comparison
{
    private const int Replicates = 2000;
    private const int ShardedReplicates = 64_000;

    public override string Name => "jobs";

    public override string Summary => "the cost of saving progress, and two shards at once beside one process";

    public override void Run(string scratch, string[] arguments)
    {
        Cohort cohort = PaperWorkload.Draw(500, 100);
        void Select(Checkpoint? checkpoint, int replicates = Replicates)
        {
            using (checkpoint)
                Survival.Select(cohort, PaperWorkload.Lasso with { Bootstrap = replicates, Checkpoint = checkpoint });
        }

        if (arguments is [var folder, var part])
        {
            try
            {
                Select(
                    part switch
                    {
                        "whole" => Checkpoint.Open(folder, Name),
                        "merge" => Checkpoint.Merge(folder, Name),
                        _ => Checkpoint.OpenShard(folder, Name, int.Parse(part, null), 2),
                    },
                    ShardedReplicates
                );
            }
            catch (ShardCompleteException)
            {
                Console.WriteLine("saved");
            }

            return;
        }

        // The two take turns, so that a drift in the machine's speed falls on both.
        Select(null, 500);
        (double Plain, double Saving)[] turns =
        [
            .. Enumerable
                .Range(0, 8)
                .Select(turn =>
                    (
                        TimeOnce(() => Select(null)),
                        TimeOnce(() => Select(Checkpoint.Open(Path.Combine(scratch, $"{turn}"), Name)))
                    )
                ),
        ];
        Print(
            $"{Replicates:N0} replicates, saving progress",
            turns.Min(turn => turn.Saving),
            "without",
            turns.Min(turn => turn.Plain)
        );
        double sharded = TimeOnce(() =>
        {
            Parallel.For(1, 3, shard => Fresh(Name, Path.Combine(scratch, "shards"), $"{shard}"));
            Fresh(Name, Path.Combine(scratch, "shards"), "merge");
        });
        Print(
            $"{ShardedReplicates:N0} replicates, two shards and their merge",
            sharded,
            "one process",
            TimeOnce(() => Fresh(Name, Path.Combine(scratch, "whole"), "whole"))
        );
    }
}
