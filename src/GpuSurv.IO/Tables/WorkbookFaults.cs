using System.Globalization;
using System.IO.Compression;
using System.Xml;
using System.Xml.Linq;

namespace GpuSurv.IO;

/// <summary>
/// Finds a workbook's error cells, such as #DIV/0!, and formulas with no saved value. ExcelDataReader reports both as
/// empty, and an empty cell would pass for an open end.
/// </summary>
internal static class WorkbookFaults
{
    /// <summary>The faulty cells' text, by sheet name and by row and column counted from 0.</summary>
    public static Dictionary<(string Sheet, int Row, int Column), string> Find(ZipArchive archive, CancellationToken ct)
    {
        var faults = new Dictionary<(string, int, int), string>();
        var targets = Elements("xl/_rels/workbook.xml.rels", "Relationship")
            .ToDictionary(link => Attribute(link, "Id"), link => Attribute(link, "Target"));
        foreach (var sheet in Elements("xl/workbook.xml", "sheet"))
        {
            string target = targets[Attribute(sheet, "id")];
            int row = -1;
            foreach (var line in Elements(target.StartsWith('/') ? target[1..] : "xl/" + target, "row"))
            {
                ct.ThrowIfCancellationRequested();
                row = Attribute(line, "r") is { Length: > 0 } number
                    ? int.Parse(number, CultureInfo.InvariantCulture) - 1
                    : row + 1;
                int column = -1;
                foreach (var cell in line.Elements().Where(element => element.Name.LocalName == "c"))
                {
                    column = Attribute(cell, "r") is { Length: > 0 } place
                        ? place
                            .TakeWhile(char.IsAsciiLetterUpper)
                            .Aggregate(0, (sum, letter) => 26 * sum + letter - 'A' + 1) - 1
                        : column + 1;
                    if (Fault(cell) is { } text)
                        faults[(Attribute(sheet, "name"), row, column)] = text;
                }
            }
        }
        return faults;

        IEnumerable<XElement> Elements(string part, string name)
        {
            using var stream = archive
                .Entries.First(entry =>
                    entry.FullName.Replace('\\', '/').Equals(part, StringComparison.OrdinalIgnoreCase)
                )
                .Open();
            using var xml = XmlReader.Create(stream);
            while (!xml.EOF)
            {
                if (xml.NodeType == XmlNodeType.Element && xml.LocalName == name)
                    yield return (XElement)XNode.ReadFrom(xml);
                else
                    xml.Read();
            }
        }
    }

    private static string? Fault(XElement cell)
    {
        string type = Attribute(cell, "t");
        string? value = Child(cell, "v");
        if (type == "e")
            return value ?? "#ERROR!";
        return string.IsNullOrEmpty(value) && type != "str" && Child(cell, "f") is { } formula
            ? $"={formula} (a formula with no saved value)"
            : null;
    }

    private static string? Child(XElement parent, string name) =>
        parent.Elements().FirstOrDefault(child => child.Name.LocalName == name) is { } found
            ? (found.FirstNode as XText)?.Value ?? ""
            : null;

    private static string Attribute(XElement element, string name) =>
        element.Attributes().FirstOrDefault(a => a.Name.LocalName == name)?.Value ?? "";
}
