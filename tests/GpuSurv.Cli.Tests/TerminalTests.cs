namespace GpuSurv.Cli.Tests;

public sealed class TerminalTests
{
    [Theory]
    [InlineData(0.5, "0.5000")]
    [InlineData(-0.00012345678, "-0.0001235")]
    [InlineData(9.99996, "10.00")]
    [InlineData(123456.7, "123457")]
    [InlineData(1.5e-9, "1.500e-09")]
    [InlineData(double.NegativeInfinity, "-Inf")]
    [InlineData(double.NaN, "NA")]
    public void Numbers_keep_four_digits(double value, string text) => Assert.Equal(text, Format.Number(value));

    [Fact]
    public void Rounding_never_claims_always_or_never() =>
        Assert.Equal(
            ["0%", "<1%", "50%", ">99%", "100%"],
            new[] { 0, 0.001, 0.5, 0.999, 1 }.Select(share => Format.Percent(share))
        );

    [Fact]
    public void A_table_aligns_its_columns_and_drops_empty_ones() =>
        Assert.Equal(
            "Name      x\na       1.5\nlonger    2\n",
            new ResultTable("Name", "Empty", "x").Add("a", "", "1.5").Add("longer", "", "2").ToText()
        );

    [Fact]
    public void A_name_cannot_drive_the_terminal() =>
        Assert.Equal("a\uFFFD[2J\uFFFDb\n", Streams.Harmless("a\e[2J\rb\n"));

    [Fact]
    public void A_message_wipes_the_progress_bar()
    {
        using var error = new StringWriter { NewLine = "\n" };
        using var status = new StatusLine(new(Stream.Null, error, true));
        status.Report(new("Bootstrap", 50, 200));
        status.WriteLine("done");
        const string Bar = "Bootstrap [######..................] 50/200";
        Assert.Equal($"\r{Bar}\r{new string(' ', Bar.Length)}\rdone\n", error.ToString());
    }
}
