namespace GpuSurv.Cli.Tests;

public sealed class SemiparametricTests
{
    [Theory]
    [InlineData("id,start,z\n1,0,1\n1,0,2\n2,0,1\n", "subject '1' overlap")]
    [InlineData("id,start,stop,z\n1,0,2,1\n1,1,3,2\n2,0,3,1\n", "subject '1' overlap")]
    [InlineData("id,start,z\n1,0,1\n2,0.5,1\n", "subject '2' has no history at time 0")]
    [InlineData("id,start,z\n1,0,1\n2,0,NA\n", "the value is missing")]
    public void ABadHistoryIsNamed(string history, string words)
    {
        using var scratch = new Scratch();
        scratch.Write("data.csv", "id,left,right\n1,1,2\n2,3,Inf\n");
        scratch.Write("history.csv", history);
        Assert.Contains(
            words,
            ToolRun.Refused(
                "fit",
                scratch["data.csv"],
                "--model",
                "transformation",
                "--history",
                scratch["history.csv"]
            ),
            StringComparison.Ordinal
        );
    }
}
