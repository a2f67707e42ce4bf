using System.Text.Json.Serialization;
using VBackup.Core.Capturing;
using VBackup.Core.Compose;
using VBackup.Core.Containers;
using VBackup.Core.Dumping;
using VBackup.Core.Errands;
using VBackup.Core.Labels;
using VBackup.Core.Recovering;
using VBackup.Core.Restoring;

namespace VBackup.Core.State;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(Savedata))]
[JsonSerializable(typeof(ExtraState))]
[JsonSerializable(typeof(ContainerJournal))]
[JsonSerializable(typeof(CaptureJournal))]
[JsonSerializable(typeof(SwapJournal))]
[JsonSerializable(typeof(StepJournal))]
[JsonSerializable(typeof(HookJournal))]
[JsonSerializable(typeof(LoadJournal))]
[JsonSerializable(typeof(ErrandJournal))]
[JsonSerializable(typeof(CopyRecord))]
[JsonSerializable(typeof(JobLabels))]
[JsonSerializable(typeof(ProjectManifest))]
internal sealed partial class StateJson : JsonSerializerContext;
