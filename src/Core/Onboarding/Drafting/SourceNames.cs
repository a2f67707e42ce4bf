using VBackup.Core.Model.Sources;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Gives each source of one job a name of its own.</summary>
internal sealed class SourceNames
{
    private readonly HashSet<string> _taken = [];

    public string Claim(string wanted)
    {
        var stem = wanted switch
        {
            "" => "root",
            _ when ProjectManifest.IsReserved(wanted) => $"host-{wanted}",
            _ => wanted,
        };
        var name = stem;
        for (var number = 2; _taken.Contains(name); number++)
        {
            name = $"{stem}-{number}";
        }

        _taken.Add(name);
        return name;
    }

    /// <summary>The items of a list in <c>source_path</c>.</summary>
    public List<string> Items(IEnumerable<string> locations) =>
    [
        .. locations.Select(path => Inline(TextEntry("path", path), TextEntry("name", Claim(Path.GetFileName(path))))),
    ];
}
