using VBackup.Core.Configuration.Loading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using static VBackup.Core.Onboarding.Drafting.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>A base file that is yet to be written.</summary>
internal sealed class ConfigDraft(string path)
{
    private const string OwnSaveDir = "backups";

    public string File => path;

    /// <summary>The settings that the file will yield once it is written.</summary>
    public Settings Settings =>
        new BaseFile { ConfigDir = Folder, SaveDir = IsAtUsualPath ? null : Path.Join(Folder, OwnSaveDir) }
            .ToSettings(path);

    private string Folder => Path.GetDirectoryName(path)!;

    // A base file at any other path must not share the usual save_dir, where jobs of the same names may live.
    private bool IsAtUsualPath => path == ConfigSearch.SystemFile || path == ConfigSearch.UserFile;

    public string Text => Document(
    [
        Comment("Each file in volumes/ is a job. Relative paths count from this file's folder."),
        Comment("State goes to save_dir, and so do the backups of a job without a backup_path."),
        IsAtUsualPath ? Comment($"\"save_dir\": {Json(Settings.SaveDirectory)}") : $"\"save_dir\": {Json(OwnSaveDir)}",
    ]);

    /// <returns>False if another process has created the file in the meantime.</returns>
    public bool Write()
    {
        // The jobs folder comes first, because a base file without this folder beside it stands for the jobs in /etc.
        Disk.CreatePrivateDirectory(Settings.JobsDirectory);
        return Disk.TryWriteNew(path, Text);
    }
}
