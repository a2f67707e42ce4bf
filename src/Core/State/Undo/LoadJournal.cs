using System.Text.Json.Serialization;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo;

/// <summary>A dump that is being loaded into a server. A kill cannot be undone there, but it must not go unnoticed.</summary>
/// <param name="Kept">The folder with a dump of what the server held before, if one could be made.</param>
internal sealed record LoadJournal(int Format, string Dump, string Place, string? Kept)
{
    public string? Advice { get; init; }

    [JsonIgnore]
    public string Damage =>
        $"{Place} may hold only part of the dump \"{Dump}\". Run the restore again"
        + (Kept is null ? "" : $"; what it held before is in {Kept}") + (Advice is null ? "" : $". {Advice}");

    public static string PathIn(string stateDirectory) => Path.Join(stateDirectory, "load.json");

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public static LoadJournal? Read(string stateDirectory) => StateFile.Read(PathIn(stateDirectory), StateJson.Default.LoadJournal);

    public void Begin(string stateDirectory) => StateFile.Write(PathIn(stateDirectory), this, StateJson.Default.LoadJournal);

    /// <param name="isWhole">If not, backups of what is left must not push out those from before.</param>
    public void End(string stateDirectory, bool isWhole)
    {
        if (!isWhole)
        {
            StateStore.Distrust(stateDirectory, $"the dump \"{Dump}\" was loaded only in part");
        }

        File.Delete(PathIn(stateDirectory));
    }
}
