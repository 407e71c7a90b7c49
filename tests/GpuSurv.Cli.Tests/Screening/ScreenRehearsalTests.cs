using System.Text;

namespace GpuSurv.Cli.Tests;

public class ScreenRehearsalTests
{
    // The tool ignores a failed rehearsal, so only this test would notice one.
    [Theory]
    [InlineData("calls.bed")]
    [InlineData("dosages.pgen")]
    public void A_screen_is_rehearsed_to_its_end(string markers)
    {
        string[] words = ["data.csv", "--markers", markers, "--out", "nowhere"];
        using var sink = new MemoryStream();
        ScreenRehearsal.Run(Parser.Parse(Parser.FindCommand("screen"), words), FrontEndCatalog.All[0], sink);
        Assert.Matches(@"</html>[\s\S]*""format""[\s\S]*m4\t.*saddlepoint", Encoding.UTF8.GetString(sink.ToArray()));
        Assert.False(Directory.Exists("nowhere"));
    }
}
