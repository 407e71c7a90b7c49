using System.Globalization;

namespace GpuSurv.IO.Tests;

public class NumberParserTests
{
    [Fact]
    public void Random_numerals_round_as_the_framework_rounds_them()
    {
        var random = new Random(1);
        for (int i = 0; i < 300_000; i++)
        {
            string digits = random.GetString("0123456789", random.Next(1, 23));
            AssertParses(
                (i % 3 == 0 ? "-" : "")
                    + digits.Insert(random.Next(digits.Length + 1), ".")
                    + (i % 4 == 0 ? $"e{random.Next(-30, 30)}" : "")
            );
        }
    }

    [Theory]
    [InlineData("9007199254740993")]
    [InlineData("9007199254740995")]
    [InlineData("4503599627370496.5")]
    [InlineData("4503599627370497.5")]
    [InlineData("4503599627370496.501")]
    [InlineData("9999999999999999999")]
    [InlineData("4.9e-324")]
    [InlineData("1e99999999999")]
    [InlineData("+.5E+1")]
    public void Ties_and_extremes_round_as_the_framework_rounds_them(string text) => AssertParses(text);

    [Theory]
    [InlineData("-")]
    [InlineData("e5")]
    [InlineData("1e")]
    [InlineData("1e+")]
    [InlineData("1.2.3")]
    [InlineData("1,234.5")]
    [InlineData("0x10")]
    [InlineData("1 000")]
    [InlineData("0.1234567:")]
    [InlineData("0.123/5678")]
    [InlineData("0.123456é")]
    public void Near_misses_are_not_numbers(string text) => Assert.False(NumberParser.TryParse(text, out _, out _));

    private static void AssertParses(string text)
    {
        double expected = double.Parse(text, CultureInfo.InvariantCulture);
        foreach (string spelling in new[] { text, text.Replace('.', ',') })
        {
            if (!NumberParser.TryParse(spelling, out double value, out _) || value != expected)
                Assert.Fail($"{spelling} gave {value:R}, not {expected:R}.");
        }
    }
}
