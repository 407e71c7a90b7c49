using static GpuSurv.IO.Tests.Inputs;

namespace GpuSurv.IO.Tests;

/// <summary>
/// Tables that mean what they are read as draw no advice to read them otherwise. All such advice names a flag.
/// </summary>
public class CleanTableTests
{
    private const int CohortsOfEachSize = 72;

    [Fact]
    public void The_examples_draw_no_advice()
    {
        string[] paths = Directory.GetFiles(Repository.File("examples"), "*.csv", SearchOption.AllDirectories);
        Assert.NotEmpty(paths);
        ReadOptions oneOfMany = new()
        {
            Left = "arthritis_left",
            Right = "arthritis_right",
            Covariates = ["age", "sex"],
        };
        ReadOptions For(string path) => Path.GetFileName(path) == "outcomes.csv" ? oneOfMany : new();
        Assert.All(paths, path => Assert.Empty(Advice(() => CohortFile.Read(path, For(path)).Summary)));
        Assert.Empty(Advice(() => CountFile.ReadPanel(Repository.File("examples", "counts.csv")).Summary));
    }

    [Theory]
    [InlineData(8)]
    [InlineData(15)]
    [InlineData(30)]
    [InlineData(80)]
    [InlineData(400)]
    public void Simulated_cohorts_draw_no_advice_in_any_layout(int size)
    {
        double[] rates = [0.005, 0.05, 0.3, 3],
            ratios = [1, 3, 20];
        var advice = new List<string>();
        for (int k = 0; k < CohortsOfEachSize; k++)
        {
            var cohort = new SimulatedTable(
                1000 * k + size,
                size,
                rates[k % 4],
                ratios[k / 4 % 3],
                scheduled: k / 12 % 2 == 0,
                exactShare: k / 24 % 3 / 2.0
            );
            Check("intervals", cohort.Intervals(), new());
            Check("few columns", cohort.Intervals(), new(), keep: 5);
            Check("event times", cohort.Write("time,q", s => $"{s.Exit},{s.Event}"), new() { Event = "q" });
            Check("visits", cohort.Visits((s, visit) => s.State(visit)), new());
            Check(
                "current status",
                cohort.Write("time,state", s => $"{s.Times[s.Id % s.Times.Length]},{s.State(s.Id % s.Times.Length)}"),
                new()
            );
            Check("pairs", cohort.Write("id,left,right", s => $"{s.Id / 2},{s.Left},{s.Right}"), new());
            byte[] counts = Bytes(cohort.Visits((s, visit) => s.Counts[visit], "id,time,count"));
            advice.AddRange(
                Advice(() => With(counts, path => CountFile.ReadPanel(path)).Summary)
                    .Select(said => $"{k}, counts: {said}")
            );

            void Check(string layout, string table, ReadOptions options, int keep = int.MaxValue)
            {
                string text = string.Join(
                    '\n',
                    table.Split('\n').Select(line => string.Join(',', line.Split(',').Take(keep)))
                );
                advice.AddRange(Advice(() => Read(text, options).Summary).Select(said => $"{k}, {layout}: {said}"));
            }
        }
        Assert.True(advice.Count == 0, string.Join('\n', advice));
    }

    [Fact]
    public void New_counts_that_rise_with_the_gaps_between_visits_draw_no_advice()
    {
        var rows =
            from id in Enumerable.Range(0, 30)
            from time in (int[])[1, 3, 9]
            select $"{id},{time},{(10 + id) * (time - time / 3)}";
        Assert.Empty(
            Advice(() =>
                With(Bytes($"id,time,count\n{string.Join('\n', rows)}"), path => CountFile.ReadPanel(path)).Summary
            )
        );
    }

    private static IEnumerable<string> Advice(Func<ReadSummary> read)
    {
        try
        {
            return read().Warnings.Where(warning => warning.Contains("--", StringComparison.Ordinal));
        }
        catch (InputException refusal)
        {
            return [refusal.Message];
        }
    }
}
