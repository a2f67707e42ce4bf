using System.Text.Json.Serialization;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Undo;

namespace VBackup.Core.State.Jobs;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    Converters = [typeof(PlausibleTime)],
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(Savedata))]
[JsonSerializable(typeof(StoredJobState))]
[JsonSerializable(typeof(ContainerJournal))]
[JsonSerializable(typeof(CaptureJournal))]
[JsonSerializable(typeof(SwapJournal))]
[JsonSerializable(typeof(StepJournal))]
[JsonSerializable(typeof(HookJournal))]
[JsonSerializable(typeof(LoadJournal))]
[JsonSerializable(typeof(ErrandJournal))]
[JsonSerializable(typeof(JobLabels))]
internal sealed partial class StateJson : JsonSerializerContext;
