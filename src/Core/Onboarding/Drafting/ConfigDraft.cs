using VBackup.Core.Configuration;
using VBackup.Core.Configuration.Loading;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>The base file that <c>init</c> adds to, which may be yet to be written.</summary>
/// <param name="Settings">The settings that the file yields, or will yield.</param>
/// <param name="Frames">The frames that the config defines.</param>
internal sealed record ConfigDraft(
    Settings Settings, string Text, Installation Installation, IReadOnlyList<string> Frames)
{
    public bool IsNew { get; private init; }

    /// <summary>The storage that new jobs can use. Null if one has to be set up.</summary>
    public ExistingStorage? Storage { get; private init; }

    /// <summary>A name for a new storage that changes nothing for any existing job. Null if there is none.</summary>
    public string? FreeStorageName { get; private init; } = Model.BaseConfig.Storage.DefaultName;

    public string File => Settings.BaseFile!;

    public static ConfigDraft New(string path)
    {
        var folder = Path.GetDirectoryName(path)!;
        var isAtUsualPath = path == ConfigSearch.SystemFile || path == ConfigSearch.UserFile;

        // A base file at an unusual path must not share the usual save_dir, where jobs of the same names may live.
        var ownSaveDirectory = isAtUsualPath ? null : BackupPlaces.FolderBeside(folder);
        var settings = new BaseFile { ConfigDir = folder, SaveDir = ownSaveDirectory }.ToSettings(path);
        var saveDir = TextEntry("save_dir", settings.SaveDirectory);
        var text = Section(
            Comment("Each file in volumes/ is a job. Relative paths count from this file's folder."),
            Comment("State goes to save_dir, and so do the backups of a storage without a path."),
            isAtUsualPath ? Comment($"{saveDir},") : saveDir);
        return new ConfigDraft(settings, text + "\n", Installation.Empty, Timeframes.BuiltInIdentifiers)
        {
            IsNew = true,
        };
    }

    public static ConfigDraft Read(ConfigLoader loader)
    {
        var settings = loader.Settings;
        var installation = settings.MayHaveJobs ? loader.Load() : Installation.Empty;
        var text = ConfigText.Read(settings.BaseFile!, settings.BaseFile!);
        return new ConfigDraft(settings, text, installation, loader.LoadFrames())
        {
            Storage = ExistingStorage.Find(loader, installation),
            FreeStorageName = ExistingStorage.FindFreeName(loader),
        };
    }
}
